<?xml version='1.0' encoding='UTF-8'?>
<MensajeOfertasMI xmlns="http://www.omel.es/Schemas">
  <IdMensaje v="20250618-ca5fa1365c56ad82b80378e0"/>
  <VerMensaje v="1"/>
  <FechaMensaje v="2025-06-17T21:12:00"/>
  <IdRemitente v="RVPP"/>
  <Oferta>
    <IdOferta v="20250618ca5fa136"/>
    <IdUnidad v="BESSV01" codMin="BESSV01" area="1" tipo="UO"/>
    <NumOferta v="1"/>
    <Validez>
      <TipoMercado v="MI"/>
      <Sesion fecha="2025-06-18" num="2"/>
    </Validez>
    <ClaseOferta v="V"/>
    <UniPotencia v="MW"/>
    <UniMonetaria v="EURO"/>
    <UniPrecio v="EURO/MWh"/>
    <TipoNecesidad v="120"/>
    <Comentario v="SIMULATED, DO NOT SEND"/>
    <Detalle>
      <Dia v="2025-06-18"/>
      <Resolucion v="PT60M"/>
      <Blq num="1">
        <Per v="7"/>
        <Ctn v="8.0"/>
        <Prc v="-8.82"/>
      </Blq>
      <Blq num="1">
        <Per v="8"/>
        <Ctn v="7.5"/>
        <Prc v="-9.63"/>
      </Blq>
      <Blq num="1">
        <Per v="23"/>
        <Ctn v="5.3"/>
        <Prc v="11.47"/>
      </Blq>
      <Blq num="1">
        <Per v="24"/>
        <Ctn v="3.7"/>
        <Prc v="6.87"/>
      </Blq>
    </Detalle>
  </Oferta>
</MensajeOfertasMI>
