<?xml version="1.0" encoding="UTF-8" standalone="yes"?>
<model version="7.0.0" name="Pier">
  <point name="P1" positionX="0" positionY="0" vehicleOrientationAngle="270.0" type="HALT_POSITION"/>
  <point name="P2" positionX="20000" positionY="0" vehicleOrientationAngle="NaN" type="HALT_POSITION"/>
  <point name="P/3" positionX="20000" positionY="15000" vehicleOrientationAngle="NaN" type="HALT_POSITION"/>
  <point name="P4" positionX="32500" positionY="0" vehicleOrientationAngle="NaN" type="PARK_POSITION"/>
  <path name="south" sourcePoint="P1" destinationPoint="P2" length="20000" maxVelocity="2000" maxReverseVelocity="0" locked="false"/>
  <path name="east" sourcePoint="P2" destinationPoint="P/3" length="1" maxVelocity="2000" maxReverseVelocity="0" locked="false"/>
  <path name="bend" sourcePoint="P/3" destinationPoint="P1" length="31000" maxVelocity="1000" maxReverseVelocity="0" locked="false">
    <pathLayout connectionType="BEZIER"/>
  </path>
  <path name="spur" sourcePoint="P2" destinationPoint="P4" length="12500" maxVelocity="1000" maxReverseVelocity="800" locked="false"/>
  <path name="shut" sourcePoint="P4" destinationPoint="P/3" length="19526" maxVelocity="1000" maxReverseVelocity="0" locked="true"/>
  <vehicle name="Carrier 1" maxVelocity="1500" maxReverseVelocity="500">
    <boundingBox length="4000" width="3000" height="1000" referenceOffsetX="0" referenceOffsetY="0"/>
  </vehicle>
  <vehicle name="Carrier 2" maxVelocity="1800" maxReverseVelocity="500">
    <boundingBox length="2000" width="1000" height="1000" referenceOffsetX="0" referenceOffsetY="0"/>
  </vehicle>
  <locationType name="Transfer"><allowedOperation name="Discharge"/></locationType>
  <locationType name="Plug"><allowedOperation name="CHARGE"/></locationType>
  <locationType name="Barrier"><allowedPeripheralOperation name="Open"/></locationType>
  <location name="QC1" type="Transfer" locked="false"><link point="P1"/></location>
  <location name="Lager Süd" type="Transfer" locked="false"><link point="P/3"/></location>
  <location name="Bay" type="Plug" locked="false"><link point="P4"/></location>
  <location name="Gate" type="Barrier" locked="false"><link point="P2"/></location>
  <location name="Office" type="Transfer" locked="false"/>
  <block name="Corner" type="SINGLE_VEHICLE_ONLY"><member name="P2"/></block>
</model>
