<?xml version='1.0' encoding='UTF-8'?>
<MensajeOfertasMI xmlns="http://www.omel.es/Schemas">
  <IdMensaje v="20250618-21cc556b01fd697cc4f93223"/>
  <VerMensaje v="1"/>
  <FechaMensaje v="2025-06-18T09:20:00"/>
  <IdRemitente v="RVPP"/>
  <Oferta>
    <IdOferta v="2025061821cc556b"/>
    <IdUnidad v="BESSC01" codMin="BESSC01" area="1" tipo="UO"/>
    <NumOferta v="1"/>
    <Validez>
      <TipoMercado v="MI"/>
      <Sesion fecha="2025-06-18" num="3"/>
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
        <Ctn v="0.7"/>
        <Prc v="-41.31"/>
      </Blq>
    </Detalle>
  </Oferta>
</MensajeOfertasMI>
