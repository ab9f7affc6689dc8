<?xml version='1.0' encoding='UTF-8'?>
<MensajeOfertasMI xmlns="http://www.omel.es/Schemas">
  <IdMensaje v="20250619-5f86cb28726e7f1c721f6ecc"/>
  <VerMensaje v="1"/>
  <FechaMensaje v="2025-06-19T09:20:00"/>
  <IdRemitente v="RVPP"/>
  <Oferta>
    <IdOferta v="202506195f86cb28"/>
    <IdUnidad v="WIND01" codMin="WIND01" area="1" tipo="UO"/>
    <NumOferta v="1"/>
    <Validez>
      <TipoMercado v="MI"/>
      <Sesion fecha="2025-06-19" num="3"/>
    </Validez>
    <ClaseOferta v="V"/>
    <UniPotencia v="MW"/>
    <UniMonetaria v="EURO"/>
    <UniPrecio v="EURO/MWh"/>
    <TipoNecesidad v="120"/>
    <Comentario v="made-up"/>
    <Detalle>
      <Dia v="2025-06-19"/>
      <Resolucion v="PT60M"/>
      <Blq num="1">
        <Per v="14"/>
        <Ctn v="9.6"/>
        <Prc v="8.00"/>
      </Blq>
      <Blq num="1">
        <Per v="15"/>
        <Ctn v="15.8"/>
        <Prc v="8.00"/>
      </Blq>
    </Detalle>
  </Oferta>
</MensajeOfertasMI>
