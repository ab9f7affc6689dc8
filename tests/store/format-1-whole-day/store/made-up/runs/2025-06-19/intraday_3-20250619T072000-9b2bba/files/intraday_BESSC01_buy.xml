<?xml version='1.0' encoding='UTF-8'?>
<MensajeOfertasMI xmlns="http://www.omel.es/Schemas">
  <IdMensaje v="20250619-9c1763484c365facd43375df"/>
  <VerMensaje v="1"/>
  <FechaMensaje v="2025-06-19T09:20:00"/>
  <IdRemitente v="RVPP"/>
  <Oferta>
    <IdOferta v="202506199c176348"/>
    <IdUnidad v="BESSC01" codMin="BESSC01" area="1" tipo="UO"/>
    <NumOferta v="2"/>
    <Validez>
      <TipoMercado v="MI"/>
      <Sesion fecha="2025-06-19" num="3"/>
    </Validez>
    <ClaseOferta v="C"/>
    <UniPotencia v="MW"/>
    <UniMonetaria v="EURO"/>
    <UniPrecio v="EURO/MWh"/>
    <TipoNecesidad v="130"/>
    <Comentario v="made-up"/>
    <Detalle>
      <Dia v="2025-06-19"/>
      <Resolucion v="PT60M"/>
      <Blq num="1">
        <Per v="16"/>
        <Ctn v="4.6"/>
        <Prc v="62.61"/>
      </Blq>
    </Detalle>
  </Oferta>
</MensajeOfertasMI>
