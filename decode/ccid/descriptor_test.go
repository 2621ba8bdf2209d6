package ccid

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/internal/dissect"
	"github.com/ccidscope/ccidscope/internal/decodetest"
)

// The GemPC Twin's descriptors, from appendix A of the PC-Link manual.
const (
	twinDevice    = "12 01 10 01 00 00 00 08 E6 08 37 34 00 01 01 02 00 01"
	twinInterface = "09 04 00 00 03 0B 00 00 00 "
	twinClass     = "36 21 00 01 00 07 03 00 00 00 A0 0F 00 00 A0 0F 00 00 00 00 2A 00 00 16 40 05 00 00 FE 00 00 00 " +
		"00 00 00 00 00 00 00 00 30 02 01 00 0F 01 00 00 00 00 00 00 00 01 "
	twinEndpoints = "07 05 02 02 40 00 00 07 05 82 02 40 00 00 07 05 81 03 08 00 12 "

	keyboard = "09 04 01 00 01 03 01 01 00 09 21 11 01 00 01 22 3F 00 07 05 83 03 08 00 0A "
)

func configuration(body string) string {
	return fmt.Sprintf("09 02 %02X 00 01 01 00 A0 32 %s", 9+len(hex(body)), body)
}

var twinConfiguration = configuration(twinInterface + twinClass + twinEndpoints)

func twinWith(old, replacement string) string {
	return strings.Replace(twinConfiguration, old, replacement, 1)
}

func decodeDescriptors(t testing.TB, data []byte) (d decoded) {
	t.Helper()
	d.summary = string(AppendDescriptorSummary(nil, data))
	d.tree = decodetest.Tree(t, decode.Bytes{Data: data}, DescribeDescriptors)
	CheckDescriptors(data, &d.found)
	d.sound(t)
	return d
}

func TestDescribeDescriptors(t *testing.T) {
	for _, test := range []struct {
		hex, summary string
		fields       []string
	}{
		{twinDevice, "device descriptor: 08E6:3437 GemPC Twin, release 1.00", []string{"usb.bcdUSB=0110 1.10", "usb.idProduct=3437 Twin", "usb.iProduct=2"}},
		{twinConfiguration, "configuration descriptor: CCID, TPDU level, T=0, T=1", []string{
			"usb.wTotalLength=93", "usb.remoteWakeup=1", "usb.bMaxPower=50 100 mA", "usb.bInterfaceClass=0B smart card",
			"ccid.bVoltageSupport=07 5 V, 3 V, 1.8 V", "ccid.dwDefaultClock=4000 4 MHz", "ccid.dwDataRate=10752", "ccid.dwMaxDataRate=344086",
			"ccid.dwMaxIFSD=254", "ccid.dwFeatures=00010230 TPDU", "ccid.anyNAD=1", "ccid.autoPPS=0", "ccid.dwMaxCCIDMessageLength=271",
			"usb.bEndpointAddress=02 OUT", "usb.wMaxPacketSize=64",
		}},
		{twinWith("30 02 01 00", "72 04 02 00"), "configuration descriptor: CCID, short APDU level, T=0, T=1", []string{"ccid.autoIFSD=1", "ccid.autoNegotiation=1"}},
		{strings.Replace(twinClass, "00 00 00 01 ", "10 02 03 01", 1), "class descriptor: CCID, TPDU level, T=0, T=1, pinpad", []string{"ccid.wLcdLayout=0210 2 lines of 16", "ccid.modifiesPIN=1"}},
		{configuration(keyboard), "configuration descriptor: 1 interface, no reader", []string{"usb.data=11010001223F00"}},
		{"07 05 82 02 40 00 00", "endpoint descriptor: bulk IN 2", []string{"usb.endpointNumber=2"}},
		{"04 03 09 04", "string descriptor: list of languages", []string{"usb.wLANGID=0409 US English"}},
		{"10 03 47 00 65 00 6D 00 70 00 6C 00 75 00 73 00", `string descriptor: "Gemplus"`, []string{"usb.bString=Gemplus"}},
		{"06 03 1B 00 E9 00", `string descriptor: "\x1Bé"`, nil},
	} {
		d := decodeDescriptors(t, hex(test.hex))
		d.expect(t, test.summary, test.fields...)
		expectFinding(t, d.found, "")
	}
}

func TestParseDescriptors(t *testing.T) {
	if device, ok := ParseDevice(hex(twinDevice)); !ok || device != (Device{0x08E6, 0x3437, 0x0100, 0, 1, 2, 0}) {
		t.Errorf("the device is %+v", device)
	}
	interfaces := ParseConfiguration(hex(configuration(keyboard + twinInterface + twinEndpoints + twinClass)))
	if len(interfaces) != 2 || interfaces[0].IsReader() || len(interfaces[0].Endpoints) != 1 {
		t.Fatalf("the interfaces are %+v", interfaces)
	}
	if want := []Endpoint{{0x02, BulkEndpoint, 64}, {0x82, BulkEndpoint, 64}, {0x81, InterruptEndpoint, 8}}; !slices.Equal(interfaces[1].Endpoints, want) {
		t.Errorf("the endpoints are %+v", interfaces[1].Endpoints)
	}
	if d := interfaces[1].Reader; !d.Whole || d.Level() != TPDULevel || d.Features != AutoClock|AutoBaudRate|AnyNAD || d.MaxMessageLength != 271 ||
		d.MaxIFSD != 254 || d.DefaultClock != 4000 || d.Voltages != 0x07 {
		t.Errorf("the class descriptor is %+v", d)
	}
}

func TestPrefixOfAConfigurationIsNoFault(t *testing.T) {
	data := hex(twinConfiguration)
	for size := range data {
		expectFinding(t, decodeDescriptors(t, data[:size]).found, "")
		// dwFeatures ends at 62. Before that, the level must not be taken for character level.
		for _, i := range ParseConfiguration(data[:size]) {
			if i.Reader != nil && (i.Reader.Level() == UnknownLevel) != (size < 62) {
				t.Errorf("%d bytes give the level %v", size, i.Reader.Level())
			}
		}
	}
}

func TestCheckDescriptors(t *testing.T) {
	for _, test := range []struct{ hex, want string }{
		{configuration("09 04 00 00 00 0B 00 02 00" + strings.Replace(twinClass, "30 02 01 00 0F 01", "40 08 02 00 05 01", 1)), ""},
		{configuration(twinInterface + twinEndpoints), "error reader no class descriptor"},
		{configuration(twinInterface + twinEndpoints + twinClass), "note reader before its endpoints"},
		{configuration(twinInterface + "04 21 00 01" + twinEndpoints), "error reader bLength is 4"},
		{twinWith("07 05 81", "09 05 81"), "error reader add up to 95"},
		{twinWith("07 05 81", "00 05 81"), "error reader add up to 86"},
		{twinWith("03 0B", "02 0B"), "warning reader bNumEndpoints 2"},
		{twinWith("07 05 82 02", "07 05 82 03"), "error reader no bulk IN"},
		{twinWith("03 0B", "03 FF"), "note reader class 0B"},
		{twinWith("36 21", "36 FF"), "note reader type 21"},
		{twinWith("30 02 01 00", "30 02 06 00"), "note reader one exchange level"},
		{twinWith("30 02 01 00", "F0 02 01 00"), "note reader has both"},
		{twinWith("0F 01", "07 01"), "note reader it is 263"},
		{twinWith("0F 01", "00 00"), "error reader leave room"},
		{twinWith("FE 00", "00 01"), "note reader dwMaxIFSD"},
	} {
		expectFinding(t, decodeDescriptors(t, hex(test.hex)).found, dissect.Either(test.want == "", "", "ccid.descriptor "+test.want))
	}
}
