<?xml version='1.0' encoding='UTF-8'?>
<MensajeOfertasMI xmlns="http://www.omel.es/Schemas">
  <IdMensaje v="20250618-a9d19280462b9387f9f2efeb"/>
  <VerMensaje v="1"/>
  <FechaMensaje v="2025-06-17T21:20:00"/>
  <IdRemitente v="RVPP"/>
  <Oferta>
    <IdOferta v="20250618a9d19280"/>
    <IdUnidad v="WIND01" codMin="WIND01" area="1" tipo="UO"/>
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
        <Per v="14"/>
        <Ctn v="5.0"/>
        <Prc v="-58.64"/>
      </Blq>
    </Detalle>
  </Oferta>
</MensajeOfertasMI>
