package export

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/internal/tracetest"
)

func tool(t *testing.T, name string) string {
	path, err := exec.LookPath(name)
	if err != nil {
		t.Skip(name + " is not installed")
	}
	return path
}

func output(t *testing.T, cmd *exec.Cmd) string {
	t.Helper()
	var stderr strings.Builder
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%v: %v\n%s", cmd, err, &stderr)
	}
	return string(out)
}

func TestTsharkFindsNoMalformedPacket(t *testing.T) {
	tshark := tool(t, "tshark")
	// One run reads all: pcapng sections follow one another, and pcap files do without their headers.
	const pcapHeader = 24
	var sections, packets string
	eachSample(t, everySample, func(t *testing.T, _ string, records []capture.Record) {
		sections += export(t, records, Options{Format: Pcapng})
		if out, _, err := try(records, optionsFor(GSMTAP)); err == nil {
			packets += out[min(len(packets), pcapHeader):]
		}
	})
	for dissector, file := range map[string]string{"usbccid": sections, "gsm_sim": packets} {
		cmd := exec.Command(tshark, "-r", "-", "-T", "fields", "-e", "frame.number", "-e", "frame.protocols", "-e", "_ws.malformed")
		cmd.Stdin = strings.NewReader(file)
		listing := output(t, cmd)
		if !strings.Contains(listing, dissector) {
			t.Errorf("no packet reached the dissector %s", dissector)
		}
		for line := range strings.Lines(listing) {
			if strings.Contains(strings.ToLower(line), "malformed") {
				t.Errorf("%s: packet %s", dissector, line)
			}
		}
	}
}

// simulatedCard stands in for the PC/SC calls of scriptor, and leaves it its own parser.
const simulatedCard = `
use Chipcard::PCSC; use Chipcard::PCSC::Card;
no warnings 'redefine';
*Chipcard::PCSC::new = sub { bless {}, 'Context' };
sub Context::ListReaders { 'simulated' }
*Chipcard::PCSC::Card::new = sub { bless {dwProtocol => 2}, 'Card' };
sub Card::Transmit { print 'SENT ', unpack('H*', pack 'C*', @{$_[1]}), "\n"; [0x90, 0] }
sub Card::Reconnect { 1 }
sub Card::Status { (0, 0, 0, [0x3B, 0]) }
sub Card::Disconnect { }
my $scriptor = shift;
do $scriptor; die $@ if $@;
`

func TestScriptorRunsTheScript(t *testing.T) {
	perl, scriptor := tool(t, "perl"), tool(t, "scriptor")
	// The ATR's text would end the script, if its comment were left as it is.
	const name = "pcaps/usb-token-extended.pcap"
	options := optionsFor(Scriptor)
	options.ShowSecrets = true
	script := export(t, tracetest.Text(t, "0.1 < 3B 04 45 58 49 54\n"), options) + export(t, sample(t, name), options)
	path := filepath.Join(t.TempDir(), "script")
	if err := os.WriteFile(path, []byte(script), 0o600); err != nil {
		t.Fatal(err)
	}
	var got, want []string
	for line := range strings.Lines(output(t, exec.Command(perl, "-e", simulatedCard, scriptor, path))) {
		if command, ok := strings.CutPrefix(strings.TrimSpace(line), "SENT "); ok {
			got = append(got, command)
		}
	}
	for _, apdu := range tracetest.TruthOf(t, name).APDUs {
		want = append(want, apdu.Command)
	}
	sameRows(t, got, want)
}
