<?xml version='1.0' encoding='UTF-8'?>
<MensajeOfertasMD xmlns="http://www.omel.es/Schemas">
  <IdMensaje v="20250619-c3fdd4059ba456ccbbdc0e5c"/>
  <VerMensaje v="1"/>
  <FechaMensaje v="2025-06-18T10:40:00"/>
  <IdRemitente v="RVPP"/>
  <Oferta>
    <IdOferta v="20250619c3fdd405"/>
    <IdUnidad v="BESSC01" codMin="BESSC01" area="1" tipo="UO"/>
    <Validez>
      <TipoMercado v="MD"/>
      <Sesion fecha="2025-06-19"/>
      <IndDefecto v="N"/>
      <TipoCasacion v="1"/>
    </Validez>
    <ClaseOferta v="C"/>
    <UniPotencia v="MW"/>
    <UniMonetaria v="EURO"/>
    <UniPrecio v="EURO/MWh"/>
    <Comentario v="made-up"/>
    <Detalle>
      <Dia v="2025-06-19"/>
      <Resolucion v="PT60M"/>
      <Blq num="1">
        <Per v="1"/>
        <Ctn v="6.3"/>
        <Prc v="129.68"/>
      </Blq>
      <Blq num="1">
        <Per v="3"/>
        <Ctn v="0.4"/>
        <Prc v="128.67"/>
      </Blq>
      <Blq num="1">
        <Per v="4"/>
        <Ctn v="0.8"/>
        <Prc v="127.85"/>
      </Blq>
      <Blq num="1">
        <Per v="5"/>
        <Ctn v="1.4"/>
        <Prc v="126.03"/>
      </Blq>
      <Blq num="1">
        <Per v="6"/>
        <Ctn v="2.7"/>
        <Prc v="126.00"/>
      </Blq>
      <Blq num="1">
        <Per v="13"/>
        <Ctn v="0.8"/>
        <Prc v="81.65"/>
      </Blq>
      <Blq num="1">
        <Per v="14"/>
        <Ctn v="0.7"/>
        <Prc v="76.53"/>
      </Blq>
      <Blq num="1">
        <Per v="15"/>
        <Ctn v="1.3"/>
        <Prc v="77.78"/>
      </Blq>
      <Blq num="1">
        <Per v="16"/>
        <Ctn v="2.5"/>
        <Prc v="82.81"/>
      </Blq>
      <Blq num="1">
        <Per v="17"/>
        <Ctn v="4.5"/>
        <Prc v="92.70"/>
      </Blq>
    </Detalle>
  </Oferta>
</MensajeOfertasMD>
