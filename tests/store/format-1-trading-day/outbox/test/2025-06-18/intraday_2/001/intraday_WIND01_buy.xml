<?xml version='1.0' encoding='UTF-8'?>
<MensajeOfertasMI xmlns="http://www.omel.es/Schemas">
  <IdMensaje v="20250618-403eeb4a78d177d617fd9979"/>
  <VerMensaje v="1"/>
  <FechaMensaje v="2025-06-17T21:12:00"/>
  <IdRemitente v="RVPP"/>
  <Oferta>
    <IdOferta v="20250618403eeb4a"/>
    <IdUnidad v="WIND01" codMin="WIND01" area="1" tipo="UO"/>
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
        <Per v="9"/>
        <Ctn v="4.9"/>
        <Prc v="118.68"/>
      </Blq>
      <Blq num="2">
        <Per v="9"/>
        <Ctn v="3.1"/>
        <Prc v="69.52"/>
      </Blq>
      <Blq num="1">
        <Per v="10"/>
        <Ctn v="5.2"/>
        <Prc v="77.00"/>
      </Blq>
      <Blq num="2">
        <Per v="10"/>
        <Ctn v="3.2"/>
        <Prc v="33.40"/>
      </Blq>
      <Blq num="1">
        <Per v="11"/>
        <Ctn v="5.0"/>
        <Prc v="69.84"/>
      </Blq>
      <Blq num="2">
        <Per v="11"/>
        <Ctn v="3.4"/>
        <Prc v="27.19"/>
      </Blq>
      <Blq num="1">
        <Per v="12"/>
        <Ctn v="5.1"/>
        <Prc v="71.19"/>
      </Blq>
      <Blq num="2">
        <Per v="12"/>
        <Ctn v="3.3"/>
        <Prc v="28.36"/>
      </Blq>
      <Blq num="1">
        <Per v="13"/>
        <Ctn v="5.5"/>
        <Prc v="57.59"/>
      </Blq>
      <Blq num="2">
        <Per v="13"/>
        <Ctn v="3.1"/>
        <Prc v="16.57"/>
      </Blq>
      <Blq num="1">
        <Per v="14"/>
        <Ctn v="6.3"/>
        <Prc v="57.05"/>
      </Blq>
      <Blq num="2">
        <Per v="14"/>
        <Ctn v="2.6"/>
        <Prc v="16.11"/>
      </Blq>
    </Detalle>
  </Oferta>
</MensajeOfertasMI>
