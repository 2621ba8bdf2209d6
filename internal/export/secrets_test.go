package export

import (
	"bytes"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/internal/tracetest"
)

// findPIN looks for the recordings' PINs in binary, in hex, and in the hex of TLP224's hex.
func findPIN(export string) string {
	export = regexp.MustCompile(`(?m)^\d+\.\d+ `).ReplaceAllString(export, "")
	for _, pin := range []string{"4711", "0815", "123456"} {
		tlp := fmt.Sprintf("%X", pin)
		for _, spelling := range []string{pin, tlp, fmt.Sprintf("% X", pin), fmt.Sprintf("% X", tlp)} {
			if strings.Contains(export, spelling) {
				return spelling
			}
		}
	}
	return ""
}

func TestNoPINIsInAnyExport(t *testing.T) {
	found := 0
	eachSample(t, []string{"pcaps/*.pcap", "logs/*.log.gz", "logs/*.txt.gz"}, func(t *testing.T, _ string, records []capture.Record) {
		for _, format := range formats {
			options := optionsFor(format)
			if pin := findPIN(export(t, records, options)); pin != "" {
				t.Errorf("%s holds %q", format, pin)
			}
			if options.ShowSecrets = true; findPIN(export(t, records, options)) != "" {
				found++
			}
		}
	})
	if found == 0 {
		t.Error("no PIN is found even with secrets shown")
	}
}

func checked(data ...byte) []byte { return append(data, decode.XOR(data)) }

func xfrBlock(data []byte) []byte {
	return append([]byte{0x6F, byte(len(data)), 0, 0, 0, 0, 1, 0, 0, 0}, data...)
}

func gbpBlock(pcb byte, message ...byte) []byte {
	return checked(append([]byte{0x42, pcb, byte(len(message))}, message...)...)
}

// An export that is the same whatever the PIN has no check byte that gives it away.
func TestAnExportDoesNotDependOnThePIN(t *testing.T) {
	t1 := func(apdu []byte) []byte { return checked(append([]byte{0, 0, byte(len(apdu))}, apdu...)...) }
	damaged := func(frame []byte) []byte {
		frame[len(frame)-1] ^= 0x10
		return frame
	}
	serial := func(message []byte) []byte { return checked(append([]byte{3, 6}, message...)...) }
	for name, wrap := range map[string]func(apdu []byte) []byte{
		"T=1":            func(apdu []byte) []byte { return xfrBlock(t1(apdu)) },
		"damaged T=1":    func(apdu []byte) []byte { return serial(xfrBlock(damaged(t1(apdu)))) },
		"serial":         func(apdu []byte) []byte { return serial(xfrBlock(t1(apdu))) },
		"damaged serial": func(apdu []byte) []byte { return damaged(serial(xfrBlock(apdu))) },
		"GBP":            func(apdu []byte) []byte { return gbpBlock(0, append([]byte{0x15}, apdu...)...) },
		"damaged GBP":    func(apdu []byte) []byte { return damaged(gbpBlock(0, append([]byte{0x15}, apdu...)...)) },
		"TLP224": func(apdu []byte) []byte {
			return fmt.Appendf(nil, "%X\x03", checked(append([]byte{0x60, byte(len(apdu) + 1), 0x15}, apdu...)...))
		},
	} {
		for _, format := range []Format{Pcapng, Hex} {
			var exports []string
			for _, pin := range []string{"2580", "9713"} {
				frame := wrap(append([]byte{0x00, 0x20, 0x00, 0x80, 4}, pin...))
				exports = append(exports, export(t, tracetest.Text(t, fmt.Sprintf("0.1 > % X\n", frame)), Options{Format: format}))
			}
			if exports[0] != exports[1] {
				t.Errorf("%s as %s:\n%q\n%q", name, format, exports[0], exports[1])
			}
		}
	}
}

func TestATailIsOverwrittenOnlyIfItIsSecret(t *testing.T) {
	const tail = "TAILEND"
	for ins, secret := range map[byte]bool{0xD6: false, 0x20: true} {
		head := slices.Concat([]byte{0x14, 0x00, ins, 0x00, 0x80, 255}, bytes.Repeat([]byte{0x11}, 255-len(tail)))
		text := fmt.Sprintf("> % X\n< % X\n> % X\n< % X\n",
			gbpBlock(0, append([]byte{0x14, 0xFF, 0xFF, 0xFF, 0xFF, byte(len(tail))}, tail...)...), checked(0x24, 0, 1, 0),
			gbpBlock(0x40, head...), checked(0x24, 0x40, 3, 0, 0x90, 0))
		if kept := strings.Contains(export(t, tracetest.Text(t, text), Options{Format: Pcapng}), tail); kept == secret {
			t.Errorf("INS %02X: the tail is kept: %v", ins, kept)
		}
	}
}

// sent returns the commands that a script sends, in lower-case hex.
func sent(script string) (commands []string) {
	for line := range strings.Lines(script) {
		if line = strings.TrimSpace(line); line != "" && line[0] != '#' && line != "reset" {
			commands = append(commands, strings.ToLower(strings.ReplaceAll(line, " ", "")))
		}
	}
	return commands
}

func TestAScriptNeverSendsAnOverwrittenPIN(t *testing.T) {
	const name = "pcaps/twin-t1.pcap"
	var all, harmless []string
	for _, apdu := range tracetest.TruthOf(t, name).APDUs {
		if all = append(all, apdu.Command); !strings.HasPrefix(apdu.Command, "0020") {
			harmless = append(harmless, apdu.Command)
		}
	}
	records, options := sample(t, name), optionsFor(Scriptor)
	sameRows(t, sent(export(t, records, options)), harmless)
	options.ShowSecrets = true
	sameRows(t, sent(export(t, records, options)), all)
	overwritten := tracetest.Text(t, export(t, records, Options{Format: Pcapng}))
	sameRows(t, sent(export(t, overwritten, options)), harmless)
}
