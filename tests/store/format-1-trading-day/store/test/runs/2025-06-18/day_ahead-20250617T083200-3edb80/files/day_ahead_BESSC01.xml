<?xml version='1.0' encoding='UTF-8'?>
<MensajeOfertasMD xmlns="http://www.omel.es/Schemas">
  <IdMensaje v="20250618-85d799b3feea44fd29212e59"/>
  <VerMensaje v="1"/>
  <FechaMensaje v="2025-06-17T10:32:00"/>
  <IdRemitente v="RVPP"/>
  <Oferta>
    <IdOferta v="2025061885d799b3"/>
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
    <Comentario v="SIMULATED, DO NOT SEND"/>
    <Detalle>
      <Dia v="2025-06-18"/>
      <Resolucion v="PT60M"/>
      <Blq num="1">
        <Per v="1"/>
        <Ctn v="7.3"/>
        <Prc v="106.50"/>
      </Blq>
      <Blq num="1">
        <Per v="10"/>
        <Ctn v="0.6"/>
        <Prc v="103.15"/>
      </Blq>
      <Blq num="1">
        <Per v="15"/>
        <Ctn v="0.1"/>
        <Prc v="55.30"/>
      </Blq>
      <Blq num="1">
        <Per v="17"/>
        <Ctn v="0.2"/>
        <Prc v="38.66"/>
      </Blq>
      <Blq num="1">
        <Per v="18"/>
        <Ctn v="0.2"/>
        <Prc v="46.49"/>
      </Blq>
      <Blq num="1">
        <Per v="19"/>
        <Ctn v="0.5"/>
        <Prc v="62.27"/>
      </Blq>
      <Blq num="1">
        <Per v="20"/>
        <Ctn v="0.8"/>
        <Prc v="89.79"/>
      </Blq>
    </Detalle>
  </Oferta>
</MensajeOfertasMD>
