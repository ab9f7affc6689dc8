<?xml version='1.0' encoding='UTF-8'?>
<MensajeOfertasMD xmlns="http://www.omel.es/Schemas">
  <IdMensaje v="20250618-7926b01cb4f3139794c11217"/>
  <VerMensaje v="1"/>
  <FechaMensaje v="2025-06-17T10:40:00"/>
  <IdRemitente v="RVPP"/>
  <Oferta>
    <IdOferta v="202506187926b01c"/>
    <IdUnidad v="HYDRO01" codMin="HYDRO01" area="1" tipo="UO"/>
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
    <Comentario v="made-up"/>
    <Detalle>
      <Dia v="2025-06-18"/>
      <Resolucion v="PT60M"/>
      <Blq num="1">
        <Per v="1"/>
        <Ctn v="8.0"/>
        <Prc v="7.69"/>
      </Blq>
      <Blq num="1">
        <Per v="2"/>
        <Ctn v="8.0"/>
        <Prc v="9.74"/>
      </Blq>
      <Blq num="1">
        <Per v="3"/>
        <Ctn v="8.0"/>
        <Prc v="10.17"/>
      </Blq>
      <Blq num="1">
        <Per v="4"/>
        <Ctn v="8.0"/>
        <Prc v="11.26"/>
      </Blq>
      <Blq num="1">
        <Per v="5"/>
        <Ctn v="8.0"/>
        <Prc v="11.55"/>
      </Blq>
      <Blq num="1">
        <Per v="6"/>
        <Ctn v="8.0"/>
        <Prc v="10.58"/>
      </Blq>
      <Blq num="1">
        <Per v="7"/>
        <Ctn v="8.0"/>
        <Prc v="12.86"/>
      </Blq>
      <Blq num="1">
        <Per v="8"/>
        <Ctn v="8.0"/>
        <Prc v="8.94"/>
      </Blq>
      <Blq num="1">
        <Per v="9"/>
        <Ctn v="0.7"/>
        <Prc v="0.00"/>
      </Blq>
      <Blq num="2">
        <Per v="9"/>
        <Ctn v="8.0"/>
        <Prc v="5.00"/>
      </Blq>
      <Blq num="1">
        <Per v="10"/>
        <Ctn v="8.0"/>
        <Prc v="-7.21"/>
      </Blq>
      <Blq num="2">
        <Per v="10"/>
        <Ctn v="3.6"/>
        <Prc v="0.00"/>
      </Blq>
      <Blq num="1">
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
        <Prc v="-12.96"/>
      </Blq>
      <Blq num="2">
        <Per v="18"/>
        <Ctn v="7.1"/>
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
        <Prc v="9.07"/>
      </Blq>
      <Blq num="1">
        <Per v="20"/>
        <Ctn v="0.7"/>
        <Prc v="0.00"/>
      </Blq>
      <Blq num="2">
        <Per v="20"/>
        <Ctn v="30.0"/>
        <Prc v="36.52"/>
      </Blq>
      <Blq num="1">
        <Per v="21"/>
        <Ctn v="30.0"/>
        <Prc v="53.84"/>
      </Blq>
      <Blq num="1">
        <Per v="22"/>
        <Ctn v="30.0"/>
        <Prc v="52.73"/>
      </Blq>
      <Blq num="1">
        <Per v="23"/>
        <Ctn v="30.0"/>
        <Prc v="36.60"/>
      </Blq>
      <Blq num="1">
        <Per v="24"/>
        <Ctn v="8.0"/>
        <Prc v="16.53"/>
      </Blq>
    </Detalle>
  </Oferta>
</MensajeOfertasMD>
