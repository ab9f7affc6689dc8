<?xml version='1.0' encoding='UTF-8'?>
<MensajeOfertasMI xmlns="http://www.omel.es/Schemas">
  <IdMensaje v="20250618-c03d40c2359ce3b47ee6cfaf"/>
  <VerMensaje v="1"/>
  <FechaMensaje v="2025-06-17T14:48:00"/>
  <IdRemitente v="RVPP"/>
  <Oferta>
    <IdOferta v="20250618c03d40c2"/>
    <IdUnidad v="BESSV01" codMin="BESSV01" area="1" tipo="UO"/>
    <NumOferta v="2"/>
    <Validez>
      <TipoMercado v="MI"/>
      <Sesion fecha="2025-06-18" num="1"/>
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
        <Per v="24"/>
        <Ctn v="5.3"/>
        <Prc v="182.75"/>
      </Blq>
    </Detalle>
  </Oferta>
</MensajeOfertasMI>
