<?xml version='1.0' encoding='UTF-8'?>
<MensajeOfertasMI xmlns="http://www.omel.es/Schemas">
  <IdMensaje v="20250618-365f3e7b65bcae7797790051"/>
  <VerMensaje v="1"/>
  <FechaMensaje v="2025-06-17T21:12:00"/>
  <IdRemitente v="RVPP"/>
  <Oferta>
    <IdOferta v="20250618365f3e7b"/>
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
    <Comentario v="SIMULATED, DO NOT SEND"/>
    <Detalle>
      <Dia v="2025-06-18"/>
      <Resolucion v="PT60M"/>
      <Blq num="1">
        <Per v="1"/>
        <Ctn v="2.7"/>
        <Prc v="131.31"/>
      </Blq>
      <Blq num="1">
        <Per v="2"/>
        <Ctn v="6.7"/>
        <Prc v="135.80"/>
      </Blq>
      <Blq num="1">
        <Per v="17"/>
        <Ctn v="9.0"/>
        <Prc v="47.36"/>
      </Blq>
      <Blq num="1">
        <Per v="18"/>
        <Ctn v="9.8"/>
        <Prc v="47.27"/>
      </Blq>
    </Detalle>
  </Oferta>
</MensajeOfertasMI>
