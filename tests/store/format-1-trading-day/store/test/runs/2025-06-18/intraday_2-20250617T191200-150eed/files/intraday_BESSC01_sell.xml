<?xml version='1.0' encoding='UTF-8'?>
<MensajeOfertasMI xmlns="http://www.omel.es/Schemas">
  <IdMensaje v="20250618-001756382e48799eb2b1b6f3"/>
  <VerMensaje v="1"/>
  <FechaMensaje v="2025-06-17T21:12:00"/>
  <IdRemitente v="RVPP"/>
  <Oferta>
    <IdOferta v="2025061800175638"/>
    <IdUnidad v="BESSC01" codMin="BESSC01" area="1" tipo="UO"/>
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
    <Comentario v="SIMULATED, DO NOT SEND"/>
    <Detalle>
      <Dia v="2025-06-18"/>
      <Resolucion v="PT60M"/>
      <Blq num="1">
        <Per v="10"/>
        <Ctn v="0.6"/>
        <Prc v="-41.00"/>
      </Blq>
      <Blq num="1">
        <Per v="20"/>
        <Ctn v="0.8"/>
        <Prc v="-43.76"/>
      </Blq>
    </Detalle>
  </Oferta>
</MensajeOfertasMI>
