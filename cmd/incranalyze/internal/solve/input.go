package solve

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
	"unicode"

	utf "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// maxLine is the length of the longest line, in bytes.
const maxLine = 16 << 20

// A lineReader yields the lines of a file that are neither blank nor # comments.
// It takes UTF-8, with or without a byte-order mark, and UTF-16 with one. Lines
// end in LF, CRLF or CR.
type lineReader struct {
	name string // of the file, for messages
	line int    // the number of the current line, from 1
	text string // the current line, without its ending

	scanner  *bufio.Scanner
	afterCR  bool // the last line ended in CR, so an LF may still belong to it
	searched int  // bytes of the next line that are known to hold no ending
	again    bool
	failure  error
}

func newLineReader(name string, src io.Reader) *lineReader {
	r := &lineReader{name: name}
	r.scanner = bufio.NewScanner(transform.NewReader(src, utf.BOMOverride(transform.Nop)))
	r.scanner.Buffer(nil, maxLine)
	r.scanner.Split(r.split)
	return r
}

// split never looks past a line's ending, so a query is answered before more input comes.
func (r *lineReader) split(data []byte, atEOF bool) (int, []byte, error) {
	skip := 0
	if r.afterCR && len(data) > 0 && data[0] == '\n' {
		skip = 1
	}
	rest := data[skip:]
	if i := bytes.IndexAny(rest[r.searched:], "\r\n"); i >= 0 {
		i += r.searched
		r.afterCR, r.searched = rest[i] == '\r', 0
		return skip + i + 1, rest[:i], nil
	}
	if atEOF && len(rest) > 0 && r.scanner.Err() == nil {
		r.searched = 0
		return len(data), rest, nil
	}
	r.searched = len(rest)
	return 0, nil, nil
}

// scan moves to the next line. When it returns false, see err.
func (r *lineReader) scan() bool {
	if r.again {
		r.again = false
		return true
	}
	for r.failure == nil && r.scanner.Scan() {
		r.line++
		// Files that were joined end to end have byte-order marks inside.
		r.text = strings.TrimPrefix(r.scanner.Text(), "\ufeff")
		if strings.IndexByte(r.text, 0) >= 0 {
			r.failure = r.errorf(0, "NUL byte: the file is binary, or UTF-16 without a byte-order mark; save it as UTF-8")
		} else if t := strings.TrimSpace(r.text); t != "" && t[0] != '#' {
			return true
		}
	}
	return false
}

// unscan makes the next scan yield the current line again.
func (r *lineReader) unscan() { r.again = true }

// err returns what ended the scan, or nil at the end of the file.
func (r *lineReader) err() error {
	err := r.scanner.Err()
	if errors.Is(err, bufio.ErrTooLong) {
		return fmt.Errorf("%s:%d: the line is longer than %d MB", r.name, r.line+1, maxLine>>20)
	}
	return errors.Join(r.failure, err)
}

// errorf returns an error at a column of the current line, counted in
// characters from 1. Column 0 stands for the whole line.
func (r *lineReader) errorf(column int, format string, args ...any) error {
	place := fmt.Sprintf("%s:%d", r.name, r.line)
	if column > 0 {
		place += ":" + strconv.Itoa(column)
	}
	return fmt.Errorf("%s: %w", place, fmt.Errorf(format, args...))
}

// An interactiveReader sends out the answers so far before it waits for input,
// and stops waiting when the context ends.
type interactiveReader struct {
	ctx context.Context
	src io.Reader
	out *bufio.Writer
	buf []byte // src reads into this, since a read that was given up may still write
}

func (r *interactiveReader) Read(p []byte) (int, error) {
	if err := errors.Join(r.ctx.Err(), r.out.Flush()); err != nil {
		return 0, err
	}
	if len(r.buf) < len(p) {
		r.buf = make([]byte, len(p))
	}
	var n int
	done := make(chan error, 1)
	go func(buf []byte) {
		var err error
		n, err = r.src.Read(buf)
		done <- err
	}(r.buf[:len(p)])
	select {
	case err := <-done:
		return copy(p, r.buf[:n]), err
	case <-r.ctx.Done():
		return 0, r.ctx.Err()
	}
}

// printable escapes the characters of a message that a terminal would act on.
func printable(s string) string {
	var b strings.Builder
	for _, c := range s {
		if unicode.IsGraphic(c) {
			b.WriteRune(c)
		} else {
			b.WriteString(strings.Trim(strconv.QuoteRune(c), "'"))
		}
	}
	return b.String()
}
