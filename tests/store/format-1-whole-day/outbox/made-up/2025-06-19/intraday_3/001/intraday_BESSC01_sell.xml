<?xml version='1.0' encoding='UTF-8'?>
<MensajeOfertasMI xmlns="http://www.omel.es/Schemas">
  <IdMensaje v="20250619-21cc556b01fd697cc4f93223"/>
  <VerMensaje v="1"/>
  <FechaMensaje v="2025-06-19T09:20:00"/>
  <IdRemitente v="RVPP"/>
  <Oferta>
    <IdOferta v="2025061921cc556b"/>
    <IdUnidad v="BESSC01" codMin="BESSC01" area="1" tipo="UO"/>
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
        <Per v="17"/>
        <Ctn v="4.5"/>
        <Prc v="-39.99"/>
      </Blq>
    </Detalle>
  </Oferta>
</MensajeOfertasMI>
