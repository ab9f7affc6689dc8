<?xml version='1.0' encoding='UTF-8'?>
<MensajeOfertasMI xmlns="http://www.omel.es/Schemas">
  <IdMensaje v="20250618-72ad1639454570d6025cce21"/>
  <VerMensaje v="1"/>
  <FechaMensaje v="2025-06-17T21:20:00"/>
  <IdRemitente v="RVPP"/>
  <Oferta>
    <IdOferta v="2025061872ad1639"/>
    <IdUnidad v="BESSC01" codMin="BESSC01" area="1" tipo="UO"/>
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
    <Comentario v="made-up"/>
    <Detalle>
      <Dia v="2025-06-18"/>
      <Resolucion v="PT60M"/>
      <Blq num="1">
        <Per v="1"/>
        <Ctn v="1.9"/>
        <Prc v="-16.65"/>
      </Blq>
      <Blq num="1">
        <Per v="13"/>
        <Ctn v="0.8"/>
        <Prc v="-47.37"/>
      </Blq>
      <Blq num="1">
        <Per v="15"/>
        <Ctn v="1.4"/>
        <Prc v="-47.75"/>
      </Blq>
      <Blq num="1">
        <Per v="16"/>
        <Ctn v="2.4"/>
        <Prc v="-42.13"/>
      </Blq>
    </Detalle>
  </Oferta>
</MensajeOfertasMI>
