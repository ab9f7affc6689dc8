<?xml version='1.0' encoding='UTF-8'?>
<MensajeOfertasMI xmlns="http://www.omel.es/Schemas">
  <IdMensaje v="20250618-d555c70f58fe0a8966bc6c4a"/>
  <VerMensaje v="1"/>
  <FechaMensaje v="2025-06-17T14:48:00"/>
  <IdRemitente v="RVPP"/>
  <Oferta>
    <IdOferta v="20250618d555c70f"/>
    <IdUnidad v="BESSV01" codMin="BESSV01" area="1" tipo="UO"/>
    <NumOferta v="1"/>
    <Validez>
      <TipoMercado v="MI"/>
      <Sesion fecha="2025-06-18" num="1"/>
    </Validez>
    <ClaseOferta v="V"/>
    <UniPotencia v="MW"/>
    <UniMonetaria v="EURO"/>
    <UniPrecio v="EURO/MWh"/>
    <TipoNecesidad v="120"/>
    <Comentario v="made-up"/>
    <Detalle>
      <Dia v="2025-06-18"/>
      <Resolucion v="PT60M"/>
      <Blq num="1">
        <Per v="22"/>
        <Ctn v="2.5"/>
        <Prc v="19.77"/>
      </Blq>
      <Blq num="1">
        <Per v="23"/>
        <Ctn v="2.9"/>
        <Prc v="9.51"/>
      </Blq>
    </Detalle>
  </Oferta>
</MensajeOfertasMI>
