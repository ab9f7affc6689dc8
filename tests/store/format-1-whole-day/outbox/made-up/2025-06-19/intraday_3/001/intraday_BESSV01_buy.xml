<?xml version='1.0' encoding='UTF-8'?>
<MensajeOfertasMI xmlns="http://www.omel.es/Schemas">
  <IdMensaje v="20250619-7a2508799f9d6e3843ae7b6b"/>
  <VerMensaje v="1"/>
  <FechaMensaje v="2025-06-19T09:20:00"/>
  <IdRemitente v="RVPP"/>
  <Oferta>
    <IdOferta v="202506197a250879"/>
    <IdUnidad v="BESSV01" codMin="BESSV01" area="1" tipo="UO"/>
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
        <Per v="23"/>
        <Ctn v="5.3"/>
        <Prc v="209.73"/>
      </Blq>
    </Detalle>
  </Oferta>
</MensajeOfertasMI>
