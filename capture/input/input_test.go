package input

import (
	"bytes"
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"

	"github.com/ccidscope/ccidscope/capture"
)

const (
	samplePath = "../../testdata/pcaps/twin-t1.pcap"
	hexTrace   = "> 65 00 00 00 00 00 00 00 00 00\n"
	serialDump = "\x03\x06\x6B\x01\x00\x00\x00\x00\x00\x00\x00\x00\x02\x6D"
	tlp224Dump = "60011170\x03"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func sample(t testing.TB) []byte {
	file, err := os.ReadFile(samplePath)
	must(t, err)
	return file
}

type compressor interface {
	io.WriteCloser
	Flush() error
}

func newGzip(w io.Writer) compressor { return gzip.NewWriter(w) }

func newZstd(w io.Writer) compressor {
	encoder, _ := zstd.NewWriter(w, zstd.WithEncoderConcurrency(1), zstd.WithWindowSize(1<<16))
	return encoder
}

// pack compresses data once for each layer, in small blocks.
func pack(t testing.TB, data []byte, layers ...func(io.Writer) compressor) []byte {
	for _, layer := range layers {
		var packed bytes.Buffer
		w := layer(&packed)
		for part := range slices.Chunk(data, 4096) {
			_, err := w.Write(part)
			must(t, errors.Join(err, w.Flush()))
		}
		must(t, w.Close())
		data = packed.Bytes()
	}
	return data
}

// drain returns the bytes of all the records, and any error but io.EOF.
func drain(in *Input) ([]byte, error) {
	var all []byte
	var r capture.Record
	for {
		if err := in.Next(&r); err == io.EOF {
			return all, nil
		} else if err != nil {
			return all, err
		}
		all = append(all, r.Data...)
	}
}

func TestFormats(t *testing.T) {
	pcap := sample(t)
	traffic, err := drain(New(bytes.NewReader(pcap)))
	must(t, err)
	poll := "\x65" + strings.Repeat("\x00", 9)
	wide := "\xFF\xFE" + strings.Join(strings.Split(hexTrace, ""), "\x00") + "\x00"
	for _, c := range []struct{ format, file, want string }{
		{"pcap", string(pcap), string(traffic)},
		{"pcap, gzip", string(pack(t, pcap, newGzip)), string(traffic)},
		{"pcap, zstd", string(pack(t, pcap, newZstd)), string(traffic)},
		{"pcap, zstd, gzip", string(pack(t, pcap, newZstd, newGzip)), string(traffic)},
		{"pcap, gzip", string(pack(t, pcap[:99], newGzip)) + string(pack(t, pcap[99:], newGzip)), string(traffic)},
		{"hex trace", hexTrace, poll},
		{"hex trace", strings.TrimSpace(hexTrace), poll},
		{"hex trace", wide, poll},
		{"hex trace", "\xEF\xBB\xBF# \xE9t\xE9\n" + hexTrace, poll},
		{"hex trace, gzip", string(pack(t, []byte(hexTrace), newGzip)), poll},
		{"raw serial dump", serialDump, serialDump},
		{"raw serial dump", tlp224Dump, tlp224Dump},
		{"raw serial dump", "\x03", "\x03"},
	} {
		for _, r := range []io.Reader{strings.NewReader(c.file), iotest.OneByteReader(strings.NewReader(c.file))} {
			in := New(r)
			got, err := drain(in)
			if read, _ := in.Progress(); err != nil || in.Format() != c.format || string(got) != c.want || read != int64(len(c.file)) {
				t.Errorf("%s, %T: got %q, %d bytes from %d, %v", c.format, r, in.Format(), len(got), read, err)
			}
		}
	}
}

// livePipe fails the test when it is asked for bytes that have not been written.
type livePipe struct {
	t *testing.T
	bytes.Buffer
}

func (p *livePipe) Read(dst []byte) (int, error) {
	if p.Len() == 0 {
		p.t.Error("waited for more input")
	}
	return p.Buffer.Read(dst)
}

func TestLivePipeIsNotHeldUp(t *testing.T) {
	onePacket := string(sample(t)[:24+16+26])
	for _, start := range []string{onePacket, serialDump, tlp224Dump, "\x42\xC0\x00\x82"} {
		for _, layer := range []func(io.Writer) compressor{nil, newGzip, newZstd} {
			pipe := &livePipe{t: t}
			if layer == nil {
				pipe.WriteString(start)
			} else {
				w := layer(pipe)
				_, err := io.WriteString(w, start)
				must(t, errors.Join(err, w.Flush()))
			}
			must(t, New(pipe).Next(new(capture.Record)))
		}
	}
}

func TestRefusals(t *testing.T) {
	dir := t.TempDir()
	for want, file := range map[string]string{
		"the input is empty":      "",
		"unpacks to nothing":      string(pack(t, nil, newGzip)),
		"limit of 3":              string(pack(t, []byte(hexTrace), newGzip, newGzip, newZstd, newGzip)),
		"limit of 32 MiB":         "\x28\xB5\x2F\xFD\x00\xA8\x01\x00\x00",
		"a zip archive":           "PK\x03\x04\x14\x00",
		"xz -d":                   "\xFD7zXZ\x00\x00",
		"bzip2 -d":                "BZh91AY&SY\x00",
		"a tar archive":           "a.pcap" + strings.Repeat("\x00", 251) + "ustar\x0000",
		"(ETL)":                   strings.Repeat("\x00", 72) + "\x02\x00\x02\xC0",
		"editcap":                 "\x34\xCD\xB2\xA1\x02\x00",
		"gzip data is truncated:": "\x1F\x8B\x08\x00",
	} {
		path := filepath.Join(dir, "trace")
		must(t, os.WriteFile(path, []byte(file), 0o600))
		if _, err := Open(path); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	if _, err := Open(dir); err == nil || !strings.Contains(err.Error(), "is a directory") {
		t.Errorf("got %v", err)
	}
	if _, err := Open(filepath.Join(dir, "absent")); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("got %v", err)
	}
}

func TestACompressionBombIsRefused(t *testing.T) {
	var packed bytes.Buffer
	w := newGzip(&packed)
	_, err := w.Write(append([]byte(hexTrace), bytes.Repeat([]byte(strings.Repeat(" ", 999)+"\n"), 2*maxIdleBytes/1000)...))
	must(t, errors.Join(err, w.Close()))
	if data, err := drain(New(&packed)); len(data) != 10 || err == nil || !strings.Contains(err.Error(), "limit of 4 MiB") {
		t.Errorf("got %d bytes and %v", len(data), err)
	}
}

func TestCutCompressionGivesWhatCameBefore(t *testing.T) {
	pcap := sample(t)
	traffic, _ := drain(New(bytes.NewReader(pcap)))
	for _, packed := range [][]byte{pack(t, pcap, newGzip), pack(t, pcap, newZstd)} {
		for _, size := range []int{len(packed) / 2, len(packed) - 1} {
			got, err := drain(New(bytes.NewReader(packed[:size])))
			if len(got) == 0 || !bytes.HasPrefix(traffic, got) || err == nil || !strings.Contains(err.Error(), "data is truncated: it ends at byte offset") {
				t.Errorf("cut at %d of %d: %d bytes, %v", size, len(packed), len(got), err)
			}
		}
	}
}

func TestProgressWhileReading(t *testing.T) {
	in, err := Open(samplePath)
	must(t, err)
	defer in.Close()
	done := make(chan error)
	go func() {
		_, err := drain(in)
		done <- err
	}()
	in.Progress()
	must(t, <-done)
	if read, size := in.Progress(); read != size || size != int64(len(sample(t))) || !strings.HasSuffix(in.Contents(), " serial packets") {
		t.Errorf("read %d of %d: %s", read, size, in.Contents())
	}
}

func BenchmarkSmallFile(b *testing.B) {
	b.ReportAllocs()
	for b.Loop() {
		in, err := Open(samplePath)
		must(b, err)
		for r := new(capture.Record); in.Next(r) == nil; {
		}
		in.Close()
	}
}

func FuzzInput(f *testing.F) {
	for _, seed := range [][]byte{sample(f)[:200], []byte(hexTrace), []byte(serialDump)} {
		f.Add(seed)
		f.Add(pack(f, seed, newGzip))
		f.Add(pack(f, seed, newZstd))
	}
	f.Fuzz(func(t *testing.T, file []byte) {
		in := New(bytes.NewReader(file))
		_, err := drain(in)
		if errors.Is(err, io.EOF) || in.Contents() == "" {
			t.Errorf("ended with %v, holding %q", err, in.Contents())
		}
	})
}
