<?xml version='1.0' encoding='UTF-8'?>
<MensajeOfertasMI xmlns="http://www.omel.es/Schemas">
  <IdMensaje v="20250618-b4577657e53b5b8bb17d3811"/>
  <VerMensaje v="1"/>
  <FechaMensaje v="2025-06-17T21:20:00"/>
  <IdRemitente v="RVPP"/>
  <Oferta>
    <IdOferta v="20250618b4577657"/>
    <IdUnidad v="BESSV01" codMin="BESSV01" area="1" tipo="UO"/>
    <NumOferta v="1"/>
    <Validez>
      <TipoMercado v="MI"/>
      <Sesion fecha="2025-06-18" num="2"/>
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
        <Per v="8"/>
        <Ctn v="0.8"/>
        <Prc v="-9.60"/>
      </Blq>
      <Blq num="1">
        <Per v="9"/>
        <Ctn v="1.0"/>
        <Prc v="-8.81"/>
      </Blq>
      <Blq num="1">
        <Per v="22"/>
        <Ctn v="1.4"/>
        <Prc v="23.93"/>
      </Blq>
    </Detalle>
  </Oferta>
</MensajeOfertasMI>
