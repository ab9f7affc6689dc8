<?xml version='1.0' encoding='UTF-8'?>
<MensajeOfertasMD xmlns="http://www.omel.es/Schemas">
  <IdMensaje v="20250618-a813ccd553e3e30a729b0988"/>
  <VerMensaje v="1"/>
  <FechaMensaje v="2025-06-17T10:40:00"/>
  <IdRemitente v="RVPP"/>
  <Oferta>
    <IdOferta v="20250618a813ccd5"/>
    <IdUnidad v="WIND01" codMin="WIND01" area="1" tipo="UO"/>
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
        <Ctn v="19.1"/>
        <Prc v="8.00"/>
      </Blq>
      <Blq num="1">
        <Per v="2"/>
        <Ctn v="19.5"/>
        <Prc v="8.00"/>
      </Blq>
      <Blq num="1">
        <Per v="3"/>
        <Ctn v="21.5"/>
        <Prc v="8.00"/>
      </Blq>
      <Blq num="1">
        <Per v="4"/>
        <Ctn v="22.0"/>
        <Prc v="8.00"/>
      </Blq>
      <Blq num="1">
        <Per v="5"/>
        <Ctn v="22.6"/>
        <Prc v="8.00"/>
      </Blq>
      <Blq num="1">
        <Per v="6"/>
        <Ctn v="22.7"/>
        <Prc v="8.00"/>
      </Blq>
      <Blq num="1">
        <Per v="7"/>
        <Ctn v="25.1"/>
        <Prc v="8.00"/>
      </Blq>
      <Blq num="1">
        <Per v="8"/>
        <Ctn v="24.8"/>
        <Prc v="8.00"/>
      </Blq>
      <Blq num="1">
        <Per v="9"/>
        <Ctn v="26.4"/>
        <Prc v="8.00"/>
      </Blq>
      <Blq num="1">
        <Per v="10"/>
        <Ctn v="29.6"/>
        <Prc v="8.00"/>
      </Blq>
      <Blq num="1">
        <Per v="11"/>
        <Ctn v="28.7"/>
        <Prc v="8.00"/>
      </Blq>
      <Blq num="1">
        <Per v="12"/>
        <Ctn v="28.0"/>
        <Prc v="8.00"/>
      </Blq>
      <Blq num="1">
        <Per v="13"/>
        <Ctn v="30.2"/>
        <Prc v="8.00"/>
      </Blq>
      <Blq num="1">
        <Per v="14"/>
        <Ctn v="27.6"/>
        <Prc v="8.00"/>
      </Blq>
      <Blq num="1">
        <Per v="15"/>
        <Ctn v="26.6"/>
        <Prc v="8.00"/>
      </Blq>
      <Blq num="1">
        <Per v="16"/>
        <Ctn v="22.4"/>
        <Prc v="8.00"/>
      </Blq>
      <Blq num="1">
        <Per v="17"/>
        <Ctn v="22.7"/>
        <Prc v="8.00"/>
      </Blq>
      <Blq num="1">
        <Per v="18"/>
        <Ctn v="25.2"/>
        <Prc v="8.00"/>
      </Blq>
      <Blq num="1">
        <Per v="19"/>
        <Ctn v="24.6"/>
        <Prc v="8.00"/>
      </Blq>
      <Blq num="1">
        <Per v="20"/>
        <Ctn v="25.7"/>
        <Prc v="8.00"/>
      </Blq>
      <Blq num="1">
        <Per v="21"/>
        <Ctn v="25.5"/>
        <Prc v="8.00"/>
      </Blq>
      <Blq num="1">
        <Per v="22"/>
        <Ctn v="20.6"/>
        <Prc v="8.00"/>
      </Blq>
      <Blq num="1">
        <Per v="23"/>
        <Ctn v="24.6"/>
        <Prc v="8.00"/>
      </Blq>
      <Blq num="1">
        <Per v="24"/>
        <Ctn v="27.0"/>
        <Prc v="8.00"/>
      </Blq>
    </Detalle>
  </Oferta>
</MensajeOfertasMD>
