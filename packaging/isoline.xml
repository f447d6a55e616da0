<?xml version="1.0" encoding="UTF-8"?>
<mime-info xmlns="http://www.freedesktop.org/standards/shared-mime-info">
  <mime-type type="application/x-isoline-review">
    <comment>Isoline review</comment>
    <sub-class-of type="application/vnd.sqlite3"/>
    <glob pattern="*.isoline"/>
  </mime-type>
  <mime-type type="application/x-edf">
    <comment>EDF or BDF recording</comment>
    <glob pattern="*.edf"/>
    <glob pattern="*.bdf" weight="40"/>
    <magic><match type="string" offset="0" value="\377BIOSEMI"/></magic>
  </mime-type>
  <mime-type type="application/x-ishne">
    <comment>ISHNE Holter recording</comment>
    <glob pattern="*.ishne"/>
    <magic><match type="string" offset="0" value="ISHNE1.0"/></magic>
  </mime-type>
  <mime-type type="application/x-scp-ecg">
    <comment>SCP-ECG recording</comment>
    <glob pattern="*.scp"/>
    <magic><match type="string" offset="16" value="SCPECG"/></magic>
  </mime-type>
  <mime-type type="text/x-wfdb-header">
    <comment>WFDB record header</comment>
    <sub-class-of type="text/plain"/>
    <glob pattern="*.hea"/>
  </mime-type>
</mime-info>
