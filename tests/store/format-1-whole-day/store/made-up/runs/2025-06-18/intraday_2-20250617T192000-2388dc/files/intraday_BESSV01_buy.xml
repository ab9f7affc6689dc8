<?xml version='1.0' encoding='UTF-8'?>
<MensajeOfertasMI xmlns="http://www.omel.es/Schemas">
  <IdMensaje v="20250618-957f2420e97c33f05a80d498"/>
  <VerMensaje v="1"/>
  <FechaMensaje v="2025-06-17T21:20:00"/>
  <IdRemitente v="RVPP"/>
  <Oferta>
    <IdOferta v="20250618957f2420"/>
    <IdUnidad v="BESSV01" codMin="BESSV01" area="1" tipo="UO"/>
    <NumOferta v="2"/>
    <Validez>
      <TipoMercado v="MI"/>
      <Sesion fecha="2025-06-18" num="2"/>
    </Validez>
    <ClaseOferta v="C"/>
    <UniPotencia v="MW"/>
    <UniMonetaria v="EURO"/>
    <UniPrecio v="EURO/MWh"/>
    <TipoNecesidad v="130"/>
    <Comentario v="made-up"/>
    <Detalle>
      <Dia v="2025-06-18"/>
      <Resolucion v="PT60M"/>
      <Blq num="1">
        <Per v="23"/>
        <Ctn v="1.3"/>
        <Prc v="237.29"/>
      </Blq>
    </Detalle>
  </Oferta>
</MensajeOfertasMI>
