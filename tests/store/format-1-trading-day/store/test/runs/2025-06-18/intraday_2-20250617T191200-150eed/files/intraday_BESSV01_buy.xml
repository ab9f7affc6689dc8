<?xml version='1.0' encoding='UTF-8'?>
<MensajeOfertasMI xmlns="http://www.omel.es/Schemas">
  <IdMensaje v="20250618-2b2c66b330209543d3106e28"/>
  <VerMensaje v="1"/>
  <FechaMensaje v="2025-06-17T21:12:00"/>
  <IdRemitente v="RVPP"/>
  <Oferta>
    <IdOferta v="202506182b2c66b3"/>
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
    <Comentario v="SIMULATED, DO NOT SEND"/>
    <Detalle>
      <Dia v="2025-06-18"/>
      <Resolucion v="PT60M"/>
      <Blq num="1">
        <Per v="22"/>
        <Ctn v="1.5"/>
        <Prc v="206.07"/>
      </Blq>
    </Detalle>
  </Oferta>
</MensajeOfertasMI>
