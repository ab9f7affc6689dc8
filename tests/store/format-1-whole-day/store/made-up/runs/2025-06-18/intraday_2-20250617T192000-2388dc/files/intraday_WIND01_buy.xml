<?xml version='1.0' encoding='UTF-8'?>
<MensajeOfertasMI xmlns="http://www.omel.es/Schemas">
  <IdMensaje v="20250618-26103a65cbd2c8012b38a0e7"/>
  <VerMensaje v="1"/>
  <FechaMensaje v="2025-06-17T21:20:00"/>
  <IdRemitente v="RVPP"/>
  <Oferta>
    <IdOferta v="2025061826103a65"/>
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
    <Comentario v="made-up"/>
    <Detalle>
      <Dia v="2025-06-18"/>
      <Resolucion v="PT60M"/>
      <Blq num="1">
        <Per v="1"/>
        <Ctn v="0.7"/>
        <Prc v="96.69"/>
      </Blq>
      <Blq num="1">
        <Per v="2"/>
        <Ctn v="0.6"/>
        <Prc v="88.55"/>
      </Blq>
      <Blq num="1">
        <Per v="6"/>
        <Ctn v="0.6"/>
        <Prc v="97.59"/>
      </Blq>
      <Blq num="1">
        <Per v="7"/>
        <Ctn v="0.5"/>
        <Prc v="104.77"/>
      </Blq>
      <Blq num="1">
        <Per v="8"/>
        <Ctn v="0.5"/>
        <Prc v="115.02"/>
      </Blq>
      <Blq num="1">
        <Per v="9"/>
        <Ctn v="0.5"/>
        <Prc v="117.09"/>
      </Blq>
      <Blq num="1">
        <Per v="10"/>
        <Ctn v="0.5"/>
        <Prc v="93.20"/>
      </Blq>
      <Blq num="1">
        <Per v="11"/>
        <Ctn v="0.5"/>
        <Prc v="72.84"/>
      </Blq>
      <Blq num="1">
        <Per v="13"/>
        <Ctn v="1.2"/>
        <Prc v="16.82"/>
      </Blq>
      <Blq num="2">
        <Per v="13"/>
        <Ctn v="6.5"/>
        <Prc v="5.25"/>
      </Blq>
      <Blq num="1">
        <Per v="15"/>
        <Ctn v="11.1"/>
        <Prc v="56.75"/>
      </Blq>
      <Blq num="2">
        <Per v="15"/>
        <Ctn v="1.9"/>
        <Prc v="15.85"/>
      </Blq>
      <Blq num="1">
        <Per v="16"/>
        <Ctn v="14.8"/>
        <Prc v="73.59"/>
      </Blq>
      <Blq num="2">
        <Per v="16"/>
        <Ctn v="1.8"/>
        <Prc v="30.44"/>
      </Blq>
      <Blq num="1">
        <Per v="17"/>
        <Ctn v="3.2"/>
        <Prc v="46.42"/>
      </Blq>
    </Detalle>
  </Oferta>
</MensajeOfertasMI>
