<?xml version='1.0' encoding='UTF-8'?>
<MensajeOfertasMD xmlns="http://www.omel.es/Schemas">
  <IdMensaje v="20250618-3a98b6d381b9ac7e9e7436c6"/>
  <VerMensaje v="1"/>
  <FechaMensaje v="2025-06-17T10:32:00"/>
  <IdRemitente v="RVPP"/>
  <Oferta>
    <IdOferta v="202506183a98b6d3"/>
    <IdUnidad v="LOAD01" codMin="LOAD01" area="1" tipo="UO"/>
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
        <Ctn v="18.3"/>
        <Prc v="4000.00"/>
      </Blq>
      <Blq num="1">
        <Per v="2"/>
        <Ctn v="18.4"/>
        <Prc v="4000.00"/>
      </Blq>
      <Blq num="1">
        <Per v="3"/>
        <Ctn v="18.4"/>
        <Prc v="4000.00"/>
      </Blq>
      <Blq num="1">
        <Per v="4"/>
        <Ctn v="18.5"/>
        <Prc v="4000.00"/>
      </Blq>
      <Blq num="1">
        <Per v="5"/>
        <Ctn v="18.6"/>
        <Prc v="4000.00"/>
      </Blq>
      <Blq num="1">
        <Per v="6"/>
        <Ctn v="18.8"/>
        <Prc v="4000.00"/>
      </Blq>
      <Blq num="1">
        <Per v="7"/>
        <Ctn v="19.2"/>
        <Prc v="4000.00"/>
      </Blq>
      <Blq num="1">
        <Per v="8"/>
        <Ctn v="21.3"/>
        <Prc v="4000.00"/>
      </Blq>
      <Blq num="1">
        <Per v="9"/>
        <Ctn v="20.9"/>
        <Prc v="4000.00"/>
      </Blq>
      <Blq num="1">
        <Per v="10"/>
        <Ctn v="22.1"/>
        <Prc v="4000.00"/>
      </Blq>
      <Blq num="1">
        <Per v="11"/>
        <Ctn v="23.3"/>
        <Prc v="4000.00"/>
      </Blq>
      <Blq num="1">
        <Per v="12"/>
        <Ctn v="24.4"/>
        <Prc v="4000.00"/>
      </Blq>
      <Blq num="1">
        <Per v="13"/>
        <Ctn v="25.3"/>
        <Prc v="4000.00"/>
      </Blq>
      <Blq num="1">
        <Per v="14"/>
        <Ctn v="25.6"/>
        <Prc v="4000.00"/>
      </Blq>
      <Blq num="1">
        <Per v="15"/>
        <Ctn v="24.6"/>
        <Prc v="4000.00"/>
      </Blq>
      <Blq num="1">
        <Per v="16"/>
        <Ctn v="22.6"/>
        <Prc v="4000.00"/>
      </Blq>
      <Blq num="1">
        <Per v="17"/>
        <Ctn v="21.0"/>
        <Prc v="4000.00"/>
      </Blq>
      <Blq num="1">
        <Per v="18"/>
        <Ctn v="20.5"/>
        <Prc v="4000.00"/>
      </Blq>
      <Blq num="1">
        <Per v="19"/>
        <Ctn v="21.2"/>
        <Prc v="4000.00"/>
      </Blq>
      <Blq num="1">
        <Per v="20"/>
        <Ctn v="22.6"/>
        <Prc v="4000.00"/>
      </Blq>
      <Blq num="1">
        <Per v="21"/>
        <Ctn v="23.5"/>
        <Prc v="4000.00"/>
      </Blq>
      <Blq num="1">
        <Per v="22"/>
        <Ctn v="23.4"/>
        <Prc v="4000.00"/>
      </Blq>
      <Blq num="1">
        <Per v="23"/>
        <Ctn v="23.2"/>
        <Prc v="4000.00"/>
      </Blq>
      <Blq num="1">
        <Per v="24"/>
        <Ctn v="20.5"/>
        <Prc v="4000.00"/>
      </Blq>
    </Detalle>
  </Oferta>
</MensajeOfertasMD>
