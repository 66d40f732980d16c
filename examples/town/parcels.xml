<?xml version="1.0" encoding="UTF-8"?>
<!-- Synthetic: parcels in the manner of NAS, cut down to their geometry -->
<AX_Bestandsdatenauszug xmlns="http://www.adv-online.de/namespaces/adv/gid/7.1"
  xmlns:gml="http://www.opengis.net/gml/3.2">
<gml:featureMember><AX_Flurstueck gml:id="F1"><position><gml:Polygon gml:id="P1" srsName="urn:adv:crs:DE_DHDN_3GK3"><gml:exterior><gml:LinearRing>
  <gml:posList>587988.984 5569180.910 588025.804 5569173.011 588025.231 5569246.276 587991.407 5569243.975 587988.984 5569180.910</gml:posList>
</gml:LinearRing></gml:exterior></gml:Polygon></position></AX_Flurstueck></gml:featureMember>
<gml:featureMember><AX_Flurstueck gml:id="F2"><position><gml:Polygon gml:id="P2" srsName="urn:adv:crs:DE_DHDN_3GK3"><gml:exterior><gml:LinearRing>
  <gml:posList>588025.804 5569173.011 588062.718 5569182.624 588064.118 5569245.932 588025.231 5569246.276 588025.804 5569173.011</gml:posList>
</gml:LinearRing></gml:exterior></gml:Polygon></position></AX_Flurstueck></gml:featureMember>
<gml:featureMember><AX_Flurstueck gml:id="F3"><position><gml:Polygon gml:id="P3" srsName="urn:adv:crs:DE_DHDN_3GK3"><gml:exterior><gml:LinearRing>
  <gml:posList>588062.718 5569182.624 588095.852 5569184.036 588098.163 5569241.989 588064.118 5569245.932 588062.718 5569182.624</gml:posList>
</gml:LinearRing></gml:exterior></gml:Polygon></position></AX_Flurstueck></gml:featureMember>
<gml:featureMember><AX_Flurstueck gml:id="F4"><position><gml:Polygon gml:id="P4" srsName="urn:adv:crs:DE_DHDN_3GK3"><gml:exterior><gml:LinearRing>
  <gml:posList>587991.407 5569243.975 588025.231 5569246.276 588026.683 5569299.565 587991.732 5569310.967 587991.407 5569243.975</gml:posList>
</gml:LinearRing></gml:exterior></gml:Polygon></position></AX_Flurstueck></gml:featureMember>
<gml:featureMember><AX_Flurstueck gml:id="F5"><position><gml:Polygon gml:id="P5" srsName="urn:adv:crs:DE_DHDN_3GK3"><gml:exterior><gml:LinearRing>
  <gml:posList>588025.231 5569246.276 588064.118 5569245.932 588057.513 5569308.912 588026.683 5569299.565 588025.231 5569246.276</gml:posList>
</gml:LinearRing></gml:exterior></gml:Polygon></position></AX_Flurstueck></gml:featureMember>
<gml:featureMember><AX_Flurstueck gml:id="F6"><position><gml:Polygon gml:id="P6" srsName="urn:adv:crs:DE_DHDN_3GK3"><gml:exterior><gml:LinearRing>
  <gml:posList>588064.118 5569245.932 588098.163 5569241.989 588094.536 5569300.475 588057.513 5569308.912 588064.118 5569245.932</gml:posList>
</gml:LinearRing></gml:exterior></gml:Polygon></position></AX_Flurstueck></gml:featureMember>
</AX_Bestandsdatenauszug>
