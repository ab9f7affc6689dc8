<?xml version='1.0' encoding='UTF-8'?>
<MensajeOfertasMD xmlns="http://www.omel.es/Schemas">
  <IdMensaje v="20250618-da73c99149ff0bafbf9c4093"/>
  <VerMensaje v="1"/>
  <FechaMensaje v="2025-06-17T10:32:00"/>
  <IdRemitente v="RVPP"/>
  <Oferta>
    <IdOferta v="20250618da73c991"/>
    <IdUnidad v="SOLAR01" codMin="SOLAR01" area="1" tipo="UO"/>
    <Validez>
      <TipoMercado v="MD"/>
      <Sesion fecha="2025-06-18"/>
      <IndDefecto v="N"/>
      <TipoCasacion v="1"/>
    </Validez>
    <ClaseOferta v="V"/>
    <UniPotencia v="MW"/>
    <UniMonetaria v="EURO"/>
    <UniPrecio v="EURO/MWh"/>
    <Comentario v="SIMULATED, DO NOT SEND"/>
    <Detalle>
      <Dia v="2025-06-18"/>
      <Resolucion v="PT60M"/>
      <Blq num="1">
        <Per v="8"/>
        <Ctn v="2.0"/>
        <Prc v="5.00"/>
      </Blq>
      <Blq num="1">
        <Per v="9"/>
        <Ctn v="22.1"/>
        <Prc v="5.00"/>
      </Blq>
      <Blq num="1">
        <Per v="10"/>
        <Ctn v="35.6"/>
        <Prc v="5.00"/>
      </Blq>
      <Blq num="1">
        <Per v="11"/>
        <Ctn v="41.9"/>
        <Prc v="5.00"/>
      </Blq>
      <Blq num="1">
        <Per v="12"/>
        <Ctn v="44.4"/>
        <Prc v="5.00"/>
      </Blq>
      <Blq num="1">
        <Per v="13"/>
        <Ctn v="45.3"/>
        <Prc v="5.00"/>
      </Blq>
      <Blq num="1">
        <Per v="14"/>
        <Ctn v="45.6"/>
        <Prc v="5.00"/>
      </Blq>
      <Blq num="1">
        <Per v="15"/>
        <Ctn v="45.5"/>
        <Prc v="5.00"/>
      </Blq>
      <Blq num="1">
        <Per v="16"/>
        <Ctn v="45.7"/>
        <Prc v="5.00"/>
      </Blq>
      <Blq num="1">
        <Per v="17"/>
        <Ctn v="45.7"/>
        <Prc v="5.00"/>
      </Blq>
      <Blq num="1">
        <Per v="18"/>
        <Ctn v="45.2"/>
        <Prc v="5.00"/>
      </Blq>
      <Blq num="1">
        <Per v="19"/>
        <Ctn v="43.5"/>
        <Prc v="5.00"/>
      </Blq>
      <Blq num="1">
        <Per v="20"/>
        <Ctn v="38.7"/>
        <Prc v="5.00"/>
      </Blq>
      <Blq num="1">
        <Per v="21"/>
        <Ctn v="24.8"/>
        <Prc v="5.00"/>
      </Blq>
      <Blq num="1">
        <Per v="22"/>
        <Ctn v="7.3"/>
        <Prc v="5.00"/>
      </Blq>
    </Detalle>
  </Oferta>
</MensajeOfertasMD>
