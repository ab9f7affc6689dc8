<?xml version='1.0' encoding='UTF-8'?>
<MensajeOfertasMD xmlns="http://www.omel.es/Schemas">
  <IdMensaje v="20250619-f8356f6e988d78fd38f2f15c"/>
  <VerMensaje v="1"/>
  <FechaMensaje v="2025-06-18T10:40:00"/>
  <IdRemitente v="RVPP"/>
  <Oferta>
    <IdOferta v="20250619f8356f6e"/>
    <IdUnidad v="LOAD01" codMin="LOAD01" area="1" tipo="UO"/>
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
        <Ctn v="12.9"/>
        <Prc v="4000.00"/>
      </Blq>
      <Blq num="1">
        <Per v="2"/>
        <Ctn v="12.6"/>
        <Prc v="4000.00"/>
      </Blq>
      <Blq num="1">
        <Per v="3"/>
        <Ctn v="12.9"/>
        <Prc v="4000.00"/>
      </Blq>
      <Blq num="1">
        <Per v="4"/>
        <Ctn v="13.0"/>
        <Prc v="4000.00"/>
      </Blq>
      <Blq num="1">
        <Per v="5"/>
        <Ctn v="13.2"/>
        <Prc v="4000.00"/>
      </Blq>
      <Blq num="1">
        <Per v="6"/>
        <Ctn v="12.8"/>
        <Prc v="4000.00"/>
      </Blq>
      <Blq num="1">
        <Per v="7"/>
        <Ctn v="12.9"/>
        <Prc v="4000.00"/>
      </Blq>
      <Blq num="1">
        <Per v="8"/>
        <Ctn v="12.5"/>
        <Prc v="4000.00"/>
      </Blq>
      <Blq num="1">
        <Per v="9"/>
        <Ctn v="12.8"/>
        <Prc v="4000.00"/>
      </Blq>
      <Blq num="1">
        <Per v="10"/>
        <Ctn v="13.3"/>
        <Prc v="4000.00"/>
      </Blq>
      <Blq num="1">
        <Per v="11"/>
        <Ctn v="13.9"/>
        <Prc v="4000.00"/>
      </Blq>
      <Blq num="1">
        <Per v="12"/>
        <Ctn v="14.6"/>
        <Prc v="4000.00"/>
      </Blq>
      <Blq num="1">
        <Per v="13"/>
        <Ctn v="15.2"/>
        <Prc v="4000.00"/>
      </Blq>
      <Blq num="1">
        <Per v="14"/>
        <Ctn v="15.8"/>
        <Prc v="4000.00"/>
      </Blq>
      <Blq num="1">
        <Per v="15"/>
        <Ctn v="15.7"/>
        <Prc v="4000.00"/>
      </Blq>
      <Blq num="1">
        <Per v="16"/>
        <Ctn v="15.4"/>
        <Prc v="4000.00"/>
      </Blq>
      <Blq num="1">
        <Per v="17"/>
        <Ctn v="14.7"/>
        <Prc v="4000.00"/>
      </Blq>
      <Blq num="1">
        <Per v="18"/>
        <Ctn v="14.1"/>
        <Prc v="4000.00"/>
      </Blq>
      <Blq num="1">
        <Per v="19"/>
        <Ctn v="13.5"/>
        <Prc v="4000.00"/>
      </Blq>
      <Blq num="1">
        <Per v="20"/>
        <Ctn v="12.8"/>
        <Prc v="4000.00"/>
      </Blq>
      <Blq num="1">
        <Per v="21"/>
        <Ctn v="12.4"/>
        <Prc v="4000.00"/>
      </Blq>
      <Blq num="1">
        <Per v="22"/>
        <Ctn v="12.8"/>
        <Prc v="4000.00"/>
      </Blq>
      <Blq num="1">
        <Per v="23"/>
        <Ctn v="12.9"/>
        <Prc v="4000.00"/>
      </Blq>
      <Blq num="1">
        <Per v="24"/>
        <Ctn v="13.1"/>
        <Prc v="4000.00"/>
      </Blq>
    </Detalle>
  </Oferta>
</MensajeOfertasMD>
