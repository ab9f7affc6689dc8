<?xml version='1.0' encoding='UTF-8'?>
<MensajeOfertasMI xmlns="http://www.omel.es/Schemas">
  <IdMensaje v="20250618-8d2c00329cdd29f946a0ac36"/>
  <VerMensaje v="1"/>
  <FechaMensaje v="2025-06-18T09:20:00"/>
  <IdRemitente v="RVPP"/>
  <Oferta>
    <IdOferta v="202506188d2c0032"/>
    <IdUnidad v="WIND01" codMin="WIND01" area="1" tipo="UO"/>
    <NumOferta v="2"/>
    <Validez>
      <TipoMercado v="MI"/>
      <Sesion fecha="2025-06-18" num="3"/>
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
        <Per v="13"/>
        <Ctn v="0.8"/>
        <Prc v="61.74"/>
      </Blq>
      <Blq num="2">
        <Per v="13"/>
        <Ctn v="4.3"/>
        <Prc v="20.17"/>
      </Blq>
      <Blq num="3">
        <Per v="13"/>
        <Ctn v="0.5"/>
        <Prc v="7.83"/>
      </Blq>
      <Blq num="1">
        <Per v="15"/>
        <Ctn v="1.7"/>
        <Prc v="38.49"/>
      </Blq>
    </Detalle>
  </Oferta>
</MensajeOfertasMI>
