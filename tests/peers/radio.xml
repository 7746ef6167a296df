<?xml version="1.0" encoding="UTF-8"?>
<!-- SIPp: the radio of TS 36.579 6.3.2. Each MESSAGE that it is sent is a call of its own. It
     answers a Request with a report, and then sends one periodic report if the Configuration that
     it holds has a PeriodicReport. It logs what it was sent. -->
<scenario name="Radio">
  <Global variables="period,trigger"/>
  <recv request="MESSAGE">
    <action>
      <ereg regexp="icsi-ref=.urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt.;require;explicit"
            search_in="hdr" header="Accept-Contact:" check_it="true" assign_to="all"/>
      <ereg regexp="sip:[^>]*" search_in="hdr" header="P-Asserted-Identity:" check_it="true"
            assign_to="server"/>
      <ereg regexp="&lt;location-info.*location-info>" search_in="body" check_it="true"
            assign_to="document"/>
      <ereg regexp="RequestId=.([^&quot;]*)" search_in="body" assign_to="is_request,request_id"/>
      <ereg regexp="PeriodicReport TriggerId=.([^&quot;]*).>([0-9]+)" search_in="body"
            assign_to="is_periodic,new_trigger,new_period"/>
      <log message="[$document]"/>
    </action>
  </recv>
  <send>
    <![CDATA[
      SIP/2.0 200 OK
      [last_Via:]
      [last_From:]
      [last_To:];tag=[pid]-[call_number]
      [last_Call-ID:]
      [last_CSeq:]
      Content-Length: 0
    ]]>
  </send>
  <nop next="request" test="is_request"/>

  <nop><action><assign assign_to="period" value="0"/></action></nop>
  <nop condexec="is_periodic">
    <action>
      <todouble assign_to="period" variable="new_period"/>
      <multiply assign_to="period" value="1000"/>
      <assignstr assign_to="trigger" value="[$new_trigger]"/>
    </action>
  </nop>
  <nop next="end"/>

  <label id="request"/>
  <send retrans="500">
    <![CDATA[
      MESSAGE [$server] SIP/2.0
      Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
      Max-Forwards: 70
      From: <sip:anna@mc.example.org>;tag=[pid]-[call_number]
      To: <[$server]>
      Call-ID: answer///[call_id]
      CSeq: 1 MESSAGE
      Accept-Contact: *;+g.3gpp.mcptt;require;explicit
      Content-Type: application/vnd.3gpp.mcptt-location-info+xml
      Content-Length: [len]

      <location-info xmlns="urn:3gpp:ns:mcpttLocationInfo:1.0">
        <Report ReportType="NonEmergency" ReportID="[$request_id]">
          <CurrentLocation>
            <CurrentServingEcgi><Ecgi>0010100000000000000000000100100011</Ecgi></CurrentServingEcgi>
            <CurrentCoordinate>
              <longitude><threebytes>93206</threebytes></longitude>
              <latitude><threebytes>4473924</threebytes></latitude>
            </CurrentCoordinate>
          </CurrentLocation>
        </Report>
      </location-info>
    ]]>
  </send>
  <recv response="200">
    <action><test assign_to="is_done" variable="period" compare="equal" value="0"/></action>
  </recv>
  <nop next="end" test="is_done"/>

  <pause variable="period"/>
  <send retrans="500">
    <![CDATA[
      MESSAGE [$server] SIP/2.0
      Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
      Max-Forwards: 70
      From: <sip:anna@mc.example.org>;tag=[pid]-[call_number]
      To: <[$server]>
      Call-ID: periodic///[call_id]
      CSeq: 1 MESSAGE
      Accept-Contact: *;+g.3gpp.mcptt;require;explicit
      Content-Type: application/vnd.3gpp.mcptt-location-info+xml
      Content-Length: [len]

      <location-info xmlns="urn:3gpp:ns:mcpttLocationInfo:1.0">
        <Report ReportType="NonEmergency">
          <TriggerId>[$trigger]</TriggerId>
          <CurrentLocation>
            <CurrentCoordinate>
              <longitude><threebytes>977091</threebytes></longitude>
              <latitude><threebytes>4873827</threebytes></latitude>
            </CurrentCoordinate>
          </CurrentLocation>
        </Report>
      </location-info>
    ]]>
  </send>
  <recv response="200"/>

  <label id="end"/>
  <Reference variables="all"/>
</scenario>
