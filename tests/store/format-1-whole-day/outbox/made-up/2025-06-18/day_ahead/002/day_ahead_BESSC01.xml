<?xml version='1.0' encoding='UTF-8'?>
<MensajeOfertasMD xmlns="http://www.omel.es/Schemas">
  <IdMensaje v="20250618-c3fdd4059ba456ccbbdc0e5c"/>
  <VerMensaje v="2"/>
  <FechaMensaje v="2025-06-17T10:55:00"/>
  <IdRemitente v="RVPP"/>
  <Oferta>
    <IdOferta v="20250618c3fdd405"/>
    <IdUnidad v="BESSC01" codMin="BESSC01" area="1" tipo="UO"/>
    <Validez>
      <TipoMercado v="MD"/>
      <Sesion fecha="2025-06-18"/>
      <IndDefecto v="N"/>
      <TipoCasacion v="1"/>
    </Validez>
    <ClaseOferta v="C"/>
    <UniPotencia v="MW"/>
    <UniMonetaria v="EURO"/>
    <UniPrecio v="EURO/MWh"/>
    <Comentario v="made-up"/>
    <Detalle>
      <Dia v="2025-06-18"/>
      <Resolucion v="PT60M"/>
      <Blq num="1">
        <Per v="1"/>
        <Ctn v="10.0"/>
        <Prc v="129.28"/>
      </Blq>
      <Blq num="1">
        <Per v="2"/>
        <Ctn v="1.6"/>
        <Prc v="129.76"/>
      </Blq>
      <Blq num="1">
        <Per v="13"/>
        <Ctn v="0.8"/>
        <Prc v="82.91"/>
      </Blq>
      <Blq num="1">
        <Per v="14"/>
        <Ctn v="0.7"/>
        <Prc v="77.38"/>
      </Blq>
      <Blq num="1">
        <Per v="15"/>
        <Ctn v="1.4"/>
        <Prc v="77.44"/>
      </Blq>
      <Blq num="1">
        <Per v="16"/>
        <Ctn v="2.4"/>
        <Prc v="82.74"/>
      </Blq>
      <Blq num="1">
        <Per v="17"/>
        <Ctn v="4.6"/>
        <Prc v="92.68"/>
      </Blq>
    </Detalle>
  </Oferta>
</MensajeOfertasMD>
