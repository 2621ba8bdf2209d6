package general_test

import (
	"testing"

	"github.com/ccidscope/ccidscope/capture/textlog/internal/general"
	"github.com/ccidscope/ccidscope/capture/textlog/internal/logtest"
)

func TestPrograms(t *testing.T) {
	logtest.Maker(general.New).ExpectPastes(t, []logtest.Paste{
		{"GPShell", "Command --> 80CA006600\nWrapped command --> 84CA006608010203040506070800\nResponse <-- 6A88\nUnwrapped response <-- 6A88",
			"apdu > 84CA006608010203040506070800; apdu < 6A88"},
		{"libnfc", "trace\tlibnfc.driver.acr122_usb\tTX: 62  00  00  00  00  \n00  00  01  00  00  \ndebug\tlibnfc.chip.pn53x\tReadRegister\ndebug\tlibnfc.driver.acr122_usb\tRX: " + logtest.ShortATR, logtest.PowerFrames},
		{"another driver of libnfc", "debug\tlibnfc.driver.pn53x_usb\tTX: 00 00 ff 02 fe d4 02 2a 00", logtest.Skipped},
		{"OpenCT", "May  3 09:15:01 box ifdhandler[9]: gbp_xcv: sending  42 00 01 17 54\nDebug: gbp_xcv: received  24 00 01 00 25", "frame > 4200011754; frame < 2400010025"},
		{"FreeRDP", "[10:47:05:559] [1512:1523] [DEBUG][com.freerdp.scard] - pbSendBuffer: 80 1C 00 00 00 \n[10:47:05:566] [1512:1534] [DEBUG][com.freerdp.scard] -   pbRecvBuffer: { 01029000 }",
			"apdu > 801C000000; apdu < 01029000"},
	})
}
