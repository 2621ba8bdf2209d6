package decode

// captureRules are about the recording itself and what a driver logged.
var captureRules = []Rule{
	{
		ID: "capture.note", Severity: Note,
		Title:       "Remark about the capture",
		Explanation: "Something about the recording limits what can be said of it. The devices are not at fault.",
		Source:      "The input's own format",
	},
	{
		ID: "capture.truncated", Severity: Note,
		Title: "The capture lacks bytes",
		Explanation: "Bytes were sent that the capture does not hold: a snap length, the 32 bytes of usbmon's text interface, " +
			"or a log line that was elided, masked or cut. What is there is decoded but not checked. Capture again at full length to see the rest.",
		Source: "Linux Documentation/usb/usbmon.rst; pcap-savefile(5)",
	},
}
