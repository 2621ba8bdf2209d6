//go:build (linux && !ppc64 && !ppc64le) || darwin || freebsd || openbsd

package serialport

import (
	"bytes"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"

	"go.bug.st/serial"

	"github.com/ccidscope/ccidscope/capture"
	"github.com/ccidscope/ccidscope/decode"
)

func startProxy(t *testing.T, options Options) (s *Sniffer, reader *terminal, link string) {
	t.Helper()
	reader, link = newWire(t), filepath.Join(t.TempDir(), "link")
	s, err := Proxy(reader.name(), link, options)
	closeAtEnd(t, s, err)
	return s, reader, link
}

func openDriver(t *testing.T, link string, line Line) *port {
	t.Helper()
	driver, err := openPort(link, line)
	must(t, err)
	must(t, driver.device.SetReadTimeout(settingsPoll))
	t.Cleanup(driver.close)
	return driver
}

func expectBytes(t *testing.T, read func([]byte) (int, error), want []byte) {
	t.Helper()
	got, n := make([]byte, len(want)), 0
	eventually(t, "bytes", func() bool {
		more, err := read(got[n:])
		must(t, err)
		n += more
		return n == len(got)
	})
	if !bytes.Equal(got, want) {
		t.Fatalf("got %X, want %X", got, want)
	}
}

func TestProxyForwardsWithNoConsumerAcrossReopening(t *testing.T) {
	s, reader, link := startProxy(t, Options{})
	lines := []Line{{Baud: 115200, StopBits: 2}, {Baud: 38400}, {Baud: 9600}}
	for _, line := range lines {
		driver := openDriver(t, link, line)
		must(t, driver.write(everyByte()))
		expectBytes(t, reader.read, everyByte())
		if got := lineOf(t, reader); got != line.String() {
			t.Errorf("bytes came at %s, want %v", got, line)
		}
		must(t, reader.write(everyByte()))
		expectBytes(t, driver.read, everyByte())
		driver.close()
	}
	must(t, s.Close())
	for range lines {
		expectChunks(t, s, decode.FromHost, everyByte())
		expectChunks(t, s, decode.FromReader, everyByte())
	}
	if _, err := os.Lstat(link); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("the link is still there: %v", err)
	}
}

func TestProxyFollowsSpeedWithoutData(t *testing.T) {
	_, reader, link := startProxy(t, Options{})
	must(t, openDriver(t, link, Line{}).setLine(Line{Baud: 57600}))
	eventually(t, "the new speed", func() bool { return lineOf(t, reader) == "57600 8N1" })
}

// speedLog is a reader's port that notes the order of writes and changes of speed.
type speedLog struct {
	serial.Port
	events []string
}

func (l *speedLog) Drain() error { return nil }

func (l *speedLog) SetMode(mode *serial.Mode) error {
	l.events = append(l.events, strconv.Itoa(mode.BaudRate))
	return nil
}

func (l *speedLog) Write(data []byte) (int, error) {
	l.events = append(l.events, "data")
	return len(data), nil
}

func TestProxyOrdersSpeedChangeAgainstData(t *testing.T) {
	const to38400 = "\x42\x00\x02\x0A\x02\x48"
	for _, c := range []struct {
		name, data string
		spoken     bool
		want       string
	}{
		{"a command after the change", "\x42\x00\x01\x17\x54", true, "38400 data"},
		{"the command that asks for it", to38400, true, "data 38400"},
		{"the same in TLP224", "60020A026A\x03", true, "data 38400"},
		{"a command that asks for another", "\x42\x00\x02\x0A\x03\x49", true, "38400 data"},
		{"a driver's first command", to38400, false, "38400 data"},
	} {
		driver, err := openTerminal(Line{Baud: 38400})
		must(t, err)
		log := new(speedLog)
		reader := &port{device: log}
		s := &Sniffer{queue: newQueue(nil), ports: []*port{reader}, line: Line{}.withDefaults()}
		must(t, (&proxy{Sniffer: s, reader: reader, driver: driver, spoken: c.spoken}).send([]byte(c.data)))
		if got := strings.Join(log.events, " "); got != c.want {
			t.Errorf("%s: got %s, want %s", c.name, got, c.want)
		}
		driver.close()
	}
}

func TestProxyOutlastsAReaderThatNobodyHears(t *testing.T) {
	const flood = 256 << 10
	var recorded atomic.Int64
	_, reader, _ := startProxy(t, Options{Record: func(r *capture.Record) error {
		recorded.Add(int64(len(r.Data)))
		return nil
	}})
	for sent := int64(0); sent < flood; {
		must(t, reader.write(make([]byte, 1024)))
		sent += 1024
		eventually(t, "the reader's bytes", func() bool { return recorded.Load() == sent })
	}
}

func TestProxyReplacesOnlyALeftOverLink(t *testing.T) {
	reader, dir := newWire(t), t.TempDir()
	file, live, dangling, stale := dir+"/file", dir+"/live", dir+"/dangling", dir+"/stale"
	must(t, os.WriteFile(file, []byte("keep"), 0o600))
	must(t, os.Symlink(reader.name(), live))
	must(t, os.Symlink(dir+"/absent", dangling))
	must(t, os.Symlink(reader.name()+"9999", stale))
	for _, link := range []string{file, live, dangling, dir} {
		if _, err := Proxy(reader.name(), link, Options{}); err == nil || !strings.Contains(err.Error(), "already exists") {
			t.Errorf("%s: got %v", link, err)
		}
	}
	if kept, err := os.ReadFile(file); err != nil || string(kept) != "keep" {
		t.Errorf("the file holds %q, %v", kept, err)
	}

	s, err := Proxy(reader.name(), stale, Options{})
	closeAtEnd(t, s, err)
	must(t, os.Rename(file, stale))
	must(t, s.Close())
	if _, err := os.Stat(stale); err != nil {
		t.Errorf("Close removed a file that had taken the link's place: %v", err)
	}
}
