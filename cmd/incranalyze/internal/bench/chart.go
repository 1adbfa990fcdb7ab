package main

import (
	"bytes"
	"fmt"
	"html"
	"math"
	"strings"
)

// Sizes are in pixels.
const (
	chartWidth = 860
	plotLeft   = 290
	plotWidth  = 400
	plotTop    = 48
	rowHeight  = 42
)

// chart draws each row's ratio as a bar from 1 on a logarithmic axis, with a
// mark at its target.
func chart(rows []row) []byte {
	low, high := 0.0, 1.0 // in decades
	for _, r := range rows {
		if r.ratio > 0 {
			low = min(low, math.Floor(math.Log10(r.ratio)))
		}
		high = max(high, math.Ceil(math.Log10(max(r.ratio, r.target))))
	}
	xAt := func(ratio float64) float64 { return plotLeft + (math.Log10(ratio)-low)/(high-low)*plotWidth }
	bottom := float64(plotTop + rowHeight*len(rows))

	var b bytes.Buffer
	add := func(format string, args ...any) { fmt.Fprintf(&b, format+"\n", args...) }
	label := func(x, y float64, style, text string) {
		add(`<text x="%.1f" y="%.1f" style="%s">%s</text>`, x, y, style, html.EscapeString(text))
	}
	mark := func(x, y float64) { add(`<rect x="%.1f" y="%.1f" width="3" height="28"/>`, x-1.5, y-14) }

	const title = "How many times less time or memory incranalyze takes than its peer"
	add(`<svg xmlns="http://www.w3.org/2000/svg" width="%d" height="%g" viewBox="0 0 %[1]d %[2]g" font-family="sans-serif" font-size="13" fill="#222">`, chartWidth, bottom+74)
	add(`<title>%s</title><rect width="100%%" height="100%%" fill="#fff"/>`, title)
	label(16, 28, "font-size:15px;font-weight:bold", title)
	for decade := low; decade <= high; decade++ {
		ratio := math.Pow(10, decade)
		add(`<path d="M%.1f %dV%g" stroke="#ddd"/>`, xAt(ratio), plotTop, bottom)
		label(xAt(ratio), bottom+18, "text-anchor:middle", fmt.Sprintf("%g×", ratio))
	}
	for i, r := range rows {
		y := plotTop + rowHeight*(float64(i)+0.5)
		label(16, y-2, "", strings.ReplaceAll(r.work, "`", ""))
		label(16, y+13, "font-size:11px;fill:#666", fmt.Sprintf("%s, %s %s", r.ours, r.peer.title, r.them))
		colour := "#1f6fb5"
		if r.ratio < r.target {
			colour = "#c8401e"
		}
		if r.ratio > 0 {
			add(`<rect x="%.1f" y="%.1f" width="%.1f" height="16" fill="%s"/>`, xAt(min(r.ratio, 1)), y-8, math.Abs(xAt(r.ratio)-xAt(1)), colour)
		}
		mark(xAt(r.target), y)
		label(plotLeft+plotWidth+16, y-2, "font-weight:bold;fill:"+colour, number(r.ratio)+"×")
		label(plotLeft+plotWidth+16, y+13, "font-size:11px;fill:#666", fmt.Sprintf("target %g×: %s", r.target, r.verdict()))
	}
	mark(plotLeft, bottom+44)
	label(plotLeft+10, bottom+48, "", "marks the target. The scale is logarithmic.")
	add("</svg>")
	return b.Bytes()
}
