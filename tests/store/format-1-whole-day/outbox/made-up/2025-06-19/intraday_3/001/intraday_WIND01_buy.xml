<?xml version='1.0' encoding='UTF-8'?>
<MensajeOfertasMI xmlns="http://www.omel.es/Schemas">
  <IdMensaje v="20250619-8d2c00329cdd29f946a0ac36"/>
  <VerMensaje v="1"/>
  <FechaMensaje v="2025-06-19T09:20:00"/>
  <IdRemitente v="RVPP"/>
  <Oferta>
    <IdOferta v="202506198d2c0032"/>
    <IdUnidad v="WIND01" codMin="WIND01" area="1" tipo="UO"/>
    <NumOferta v="2"/>
    <Validez>
      <TipoMercado v="MI"/>
      <Sesion fecha="2025-06-19" num="3"/>
    </Validez>
    <ClaseOferta v="C"/>
    <UniPotencia v="MW"/>
    <UniMonetaria v="EURO"/>
    <UniPrecio v="EURO/MWh"/>
    <TipoNecesidad v="130"/>
    <Comentario v="made-up"/>
    <Detalle>
      <Dia v="2025-06-19"/>
      <Resolucion v="PT60M"/>
      <Blq num="1">
        <Per v="13"/>
        <Ctn v="0.6"/>
        <Prc v="24.67"/>
      </Blq>
    </Detalle>
  </Oferta>
</MensajeOfertasMI>
