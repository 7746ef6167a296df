<?xml version="1.0" encoding="UTF-8"?>
<!-- SIPp: an MCPTT server that takes notifications, and logs the body of each. -->
<scenario name="MCPTT server">
  <recv request="MESSAGE">
    <action>
      <ereg regexp="g.3gpp.mcptt;require;explicit" search_in="hdr" header="Accept-Contact:"
            check_it="true" assign_to="all"/>
      <ereg regexp="application/vnd.3gpp.mcptt-location-info.xml" search_in="hdr"
            header="Content-Type:" check_it="true" assign_to="all"/>
      <ereg regexp="&lt;location-info.*location-info>" search_in="body" check_it="true"
            assign_to="document"/>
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
</scenario>
