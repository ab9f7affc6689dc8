<?xml version='1.0' encoding='UTF-8'?>
<MensajeOfertasMI xmlns="http://www.omel.es/Schemas">
  <IdMensaje v="20250618-c55eef8ba50d60263ec1fae8"/>
  <VerMensaje v="1"/>
  <FechaMensaje v="2025-06-17T14:48:00"/>
  <IdRemitente v="RVPP"/>
  <Oferta>
    <IdOferta v="20250618c55eef8b"/>
    <IdUnidad v="WIND01" codMin="WIND01" area="1" tipo="UO"/>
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
        <Per v="13"/>
        <Ctn v="1.4"/>
        <Prc v="68.78"/>
      </Blq>
      <Blq num="2">
        <Per v="13"/>
        <Ctn v="4.9"/>
        <Prc v="26.27"/>
      </Blq>
      <Blq num="1">
        <Per v="14"/>
        <Ctn v="5.0"/>
        <Prc v="7.08"/>
      </Blq>
      <Blq num="1">
        <Per v="15"/>
        <Ctn v="0.8"/>
        <Prc v="64.94"/>
      </Blq>
      <Blq num="2">
        <Per v="15"/>
        <Ctn v="5.3"/>
        <Prc v="22.94"/>
      </Blq>
    </Detalle>
  </Oferta>
</MensajeOfertasMI>
