<?xml version='1.0' encoding='UTF-8'?>
<MensajeOfertasMI xmlns="http://www.omel.es/Schemas">
  <IdMensaje v="20250618-d1f8ca147e192ef8be52349f"/>
  <VerMensaje v="1"/>
  <FechaMensaje v="2025-06-17T21:20:00"/>
  <IdRemitente v="RVPP"/>
  <Oferta>
    <IdOferta v="20250618d1f8ca14"/>
    <IdUnidad v="HYDRO01" codMin="HYDRO01" area="1" tipo="UO"/>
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
        <Per v="15"/>
        <Ctn v="11.6"/>
        <Prc v="0.00"/>
      </Blq>
      <Blq num="1">
        <Per v="16"/>
        <Ctn v="12.8"/>
        <Prc v="0.00"/>
      </Blq>
    </Detalle>
  </Oferta>
</MensajeOfertasMI>
