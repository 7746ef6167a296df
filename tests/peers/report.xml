<?xml version="1.0" encoding="UTF-8"?>
<!-- SIPp: a radio that sends one report for each line of an injection file, whose fields are
     user;latitude code;longitude code;label -->
<scenario name="Location report">
  <send retrans="500">
    <![CDATA[
      MESSAGE sip:lms@mc.example.org SIP/2.0
      Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
      Max-Forwards: 70
      From: <sip:[field0]@mc.example.org>;tag=[pid]-[call_number]
      To: <sip:lms@mc.example.org>
      Call-ID: [call_id]
      CSeq: 1 MESSAGE
      Accept-Contact: *;+g.3gpp.mcptt;require;explicit
      P-Preferred-Service: urn:urn-7:3gpp-service.ims.icsi.mcptt
      P-Access-Network-Info: 3GPP-E-UTRAN-FDD; utran-cell-id-3gpp=2340700A1001B2C3
      Content-Type: application/vnd.3gpp.mcptt-location-info+xml
      Content-Length: [len]

      <?xml version="1.0" encoding="UTF-8"?>
      <location-info xmlns="urn:3gpp:ns:mcpttLocationInfo:1.0">
        <Report ReportType="NonEmergency">
          <TriggerId>PERIODIC</TriggerId>
          <CurrentLocation>
            <CurrentCoordinate>
              <longitude type="Normal"><threebytes>[field2]</threebytes></longitude>
              <latitude type="Normal"><threebytes>[field1]</threebytes></latitude>
            </CurrentCoordinate>
          </CurrentLocation>
          <anyExt><UeLabel xmlns="urn:x-lmsd:ext:1">[field3]</UeLabel></anyExt>
        </Report>
      </location-info>
    ]]>
  </send>
  <recv response="100" optional="true"/>
  <recv response="200"/>
</scenario>
