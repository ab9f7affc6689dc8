<?xml version='1.0' encoding='UTF-8'?>
<MensajeOfertasMD xmlns="http://www.omel.es/Schemas">
  <IdMensaje v="20250619-7926b01cb4f3139794c11217"/>
  <VerMensaje v="1"/>
  <FechaMensaje v="2025-06-18T10:40:00"/>
  <IdRemitente v="RVPP"/>
  <Oferta>
    <IdOferta v="202506197926b01c"/>
    <IdUnidad v="HYDRO01" codMin="HYDRO01" area="1" tipo="UO"/>
    <Validez>
      <TipoMercado v="MD"/>
      <Sesion fecha="2025-06-19"/>
      <IndDefecto v="N"/>
      <TipoCasacion v="1"/>
    </Validez>
    <ClaseOferta v="V"/>
    <UniPotencia v="MW"/>
    <UniMonetaria v="EURO"/>
    <UniPrecio v="EURO/MWh"/>
    <Comentario v="made-up"/>
    <Detalle>
      <Dia v="2025-06-19"/>
      <Resolucion v="PT60M"/>
      <Blq num="1">
        <Per v="1"/>
        <Ctn v="8.0"/>
        <Prc v="9.10"/>
      </Blq>
      <Blq num="1">
        <Per v="2"/>
        <Ctn v="8.0"/>
        <Prc v="9.31"/>
      </Blq>
      <Blq num="1">
        <Per v="3"/>
        <Ctn v="8.0"/>
        <Prc v="10.80"/>
      </Blq>
      <Blq num="1">
        <Per v="4"/>
        <Ctn v="8.0"/>
        <Prc v="10.24"/>
      </Blq>
      <Blq num="1">
        <Per v="5"/>
        <Ctn v="8.0"/>
        <Prc v="8.83"/>
      </Blq>
      <Blq num="1">
        <Per v="6"/>
        <Ctn v="8.0"/>
        <Prc v="9.07"/>
      </Blq>
      <Blq num="1">
        <Per v="7"/>
        <Ctn v="8.0"/>
        <Prc v="11.23"/>
      </Blq>
      <Blq num="1">
        <Per v="8"/>
        <Ctn v="8.0"/>
        <Prc v="10.66"/>
      </Blq>
      <Blq num="1">
        <Per v="9"/>
        <Ctn v="0.7"/>
        <Prc v="0.00"/>
      </Blq>
      <Blq num="2">
        <Per v="9"/>
        <Ctn v="8.0"/>
        <Prc v="5.90"/>
      </Blq>
      <Blq num="1">
        <Per v="10"/>
        <Ctn v="8.0"/>
        <Prc v="-5.32"/>
      </Blq>
      <Blq num="2">
        <Per v="10"/>
        <Ctn v="3.6"/>
        <Prc v="0.00"/>
      </Blq>
      <Blq num="1">
        <Per v="11"/>
        <Ctn v="8.0"/>
        <Prc v="-18.77"/>
      </Blq>
      <Blq num="2">
        <Per v="11"/>
        <Ctn v="7.0"/>
        <Prc v="0.00"/>
      </Blq>
      <Blq num="1">
        <Per v="12"/>
        <Ctn v="10.5"/>
        <Prc v="0.00"/>
      </Blq>
      <Blq num="1">
        <Per v="13"/>
        <Ctn v="13.3"/>
        <Prc v="0.00"/>
      </Blq>
      <Blq num="1">
        <Per v="14"/>
        <Ctn v="14.6"/>
        <Prc v="0.00"/>
      </Blq>
      <Blq num="1">
        <Per v="15"/>
        <Ctn v="14.6"/>
        <Prc v="0.00"/>
      </Blq>
      <Blq num="1">
        <Per v="16"/>
        <Ctn v="13.1"/>
        <Prc v="0.00"/>
      </Blq>
      <Blq num="1">
        <Per v="17"/>
        <Ctn v="10.5"/>
        <Prc v="0.00"/>
      </Blq>
      <Blq num="1">
        <Per v="18"/>
        <Ctn v="8.0"/>
        <Prc v="-10.16"/>
      </Blq>
      <Blq num="2">
        <Per v="18"/>
        <Ctn v="7.0"/>
        <Prc v="0.00"/>
      </Blq>
      <Blq num="1">
        <Per v="19"/>
        <Ctn v="3.6"/>
        <Prc v="0.00"/>
      </Blq>
      <Blq num="2">
        <Per v="19"/>
        <Ctn v="8.0"/>
        <Prc v="10.96"/>
      </Blq>
      <Blq num="1">
        <Per v="20"/>
        <Ctn v="0.7"/>
        <Prc v="0.00"/>
      </Blq>
      <Blq num="2">
        <Per v="20"/>
        <Ctn v="30.0"/>
        <Prc v="40.00"/>
      </Blq>
      <Blq num="1">
        <Per v="21"/>
        <Ctn v="30.0"/>
        <Prc v="59.27"/>
      </Blq>
      <Blq num="1">
        <Per v="22"/>
        <Ctn v="30.0"/>
        <Prc v="58.72"/>
      </Blq>
      <Blq num="1">
        <Per v="23"/>
        <Ctn v="30.0"/>
        <Prc v="41.90"/>
      </Blq>
      <Blq num="1">
        <Per v="24"/>
        <Ctn v="8.0"/>
        <Prc v="20.25"/>
      </Blq>
    </Detalle>
  </Oferta>
</MensajeOfertasMD>
