<?xml version='1.0' encoding='UTF-8'?>
<MensajeOfertasMD xmlns="http://www.omel.es/Schemas">
  <IdMensaje v="20250618-631a1b67126b513d62da894c"/>
  <VerMensaje v="1"/>
  <FechaMensaje v="2025-06-17T10:32:00"/>
  <IdRemitente v="RVPP"/>
  <Oferta>
    <IdOferta v="20250618631a1b67"/>
    <IdUnidad v="BESSV01" codMin="BESSV01" area="1" tipo="UO"/>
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
        <Ctn v="0.5"/>
        <Prc v="20.63"/>
      </Blq>
      <Blq num="1">
        <Per v="22"/>
        <Ctn v="1.5"/>
        <Prc v="15.09"/>
      </Blq>
      <Blq num="1">
        <Per v="23"/>
        <Ctn v="2.6"/>
        <Prc v="29.30"/>
      </Blq>
      <Blq num="1">
        <Per v="24"/>
        <Ctn v="3.5"/>
        <Prc v="22.18"/>
      </Blq>
    </Detalle>
  </Oferta>
</MensajeOfertasMD>
