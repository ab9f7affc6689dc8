<?xml version='1.0' encoding='UTF-8'?>
<MensajeOfertasMD xmlns="http://www.omel.es/Schemas">
  <IdMensaje v="20250618-587456611fddb92d25b51f17"/>
  <VerMensaje v="1"/>
  <FechaMensaje v="2025-06-17T10:40:00"/>
  <IdRemitente v="RVPP"/>
  <Oferta>
    <IdOferta v="2025061858745661"/>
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
    <Comentario v="made-up"/>
    <Detalle>
      <Dia v="2025-06-18"/>
      <Resolucion v="PT60M"/>
      <Blq num="1">
        <Per v="21"/>
        <Ctn v="8.5"/>
        <Prc v="53.84"/>
      </Blq>
      <Blq num="1">
        <Per v="22"/>
        <Ctn v="2.1"/>
        <Prc v="52.73"/>
      </Blq>
      <Blq num="1">
        <Per v="23"/>
        <Ctn v="2.4"/>
        <Prc v="36.60"/>
      </Blq>
      <Blq num="1">
        <Per v="24"/>
        <Ctn v="5.3"/>
        <Prc v="16.53"/>
      </Blq>
    </Detalle>
  </Oferta>
</MensajeOfertasMD>
