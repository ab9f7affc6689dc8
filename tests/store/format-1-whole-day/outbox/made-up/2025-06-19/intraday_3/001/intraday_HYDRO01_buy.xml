<?xml version='1.0' encoding='UTF-8'?>
<MensajeOfertasMI xmlns="http://www.omel.es/Schemas">
  <IdMensaje v="20250619-f55110a08717e93c54ae5433"/>
  <VerMensaje v="1"/>
  <FechaMensaje v="2025-06-19T09:20:00"/>
  <IdRemitente v="RVPP"/>
  <Oferta>
    <IdOferta v="20250619f55110a0"/>
    <IdUnidad v="HYDRO01" codMin="HYDRO01" area="1" tipo="UO"/>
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
        <Per v="18"/>
        <Ctn v="7.4"/>
        <Prc v="98.60"/>
      </Blq>
      <Blq num="2">
        <Per v="18"/>
        <Ctn v="0.5"/>
        <Prc v="52.12"/>
      </Blq>
      <Blq num="1">
        <Per v="19"/>
        <Ctn v="7.7"/>
        <Prc v="149.04"/>
      </Blq>
    </Detalle>
  </Oferta>
</MensajeOfertasMI>
