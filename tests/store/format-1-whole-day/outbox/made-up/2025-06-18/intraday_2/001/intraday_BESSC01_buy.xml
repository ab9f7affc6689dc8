<?xml version='1.0' encoding='UTF-8'?>
<MensajeOfertasMI xmlns="http://www.omel.es/Schemas">
  <IdMensaje v="20250618-087294ffe7c07d9156b8d003"/>
  <VerMensaje v="1"/>
  <FechaMensaje v="2025-06-17T21:20:00"/>
  <IdRemitente v="RVPP"/>
  <Oferta>
    <IdOferta v="20250618087294ff"/>
    <IdUnidad v="BESSC01" codMin="BESSC01" area="1" tipo="UO"/>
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
    <Comentario v="made-up"/>
    <Detalle>
      <Dia v="2025-06-18"/>
      <Resolucion v="PT60M"/>
      <Blq num="1">
        <Per v="2"/>
        <Ctn v="1.9"/>
        <Prc v="140.64"/>
      </Blq>
      <Blq num="1">
        <Per v="5"/>
        <Ctn v="1.0"/>
        <Prc v="139.55"/>
      </Blq>
      <Blq num="1">
        <Per v="17"/>
        <Ctn v="5.3"/>
        <Prc v="92.03"/>
      </Blq>
    </Detalle>
  </Oferta>
</MensajeOfertasMI>
