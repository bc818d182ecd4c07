//! Line charts, bars and heat maps, as PNG, SVG or an animated GIF. The font is built in.
//!
//! This crate serves the workspace, and may change in any release.

mod band;
mod bars;
mod canvas;
mod frame;
mod heatmap;
mod lines;
mod scale;
mod shares;

use std::sync::Once;

use plotters::prelude::*;

pub use band::Band;
pub use bars::Bars;
pub use canvas::Error;
use canvas::{Area, failed};
pub use heatmap::Heatmap;
pub use lines::{Lines, Series};
pub use shares::Shares;

#[derive(Clone, Debug)]
pub enum Panel {
    Lines(Lines),
    Banded(Lines, Band),
    Bars(Bars),
    Shares(Shares),
    Heatmap(Heatmap),
}

impl Panel {
    /// Those that an animation keeps on one scale.
    fn values(&self) -> Vec<f64> {
        match self {
            Self::Lines(lines) => lines.heights().collect(),
            Self::Banded(lines, band) => lines.heights().chain(band.edges()).collect(),
            Self::Heatmap(heatmap) => heatmap.values.clone(),
            Self::Bars(_) | Self::Shares(_) => Vec::new(),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Png,
    Svg,
}

/// Each picture of an animation lasts this many hundredths of a second, and the last one longer.
const FRAME_DELAY: u16 = 8;
const LAST_FRAME_DELAY: u16 = 150;

/// The search for a picture's palette looks at one pixel in so many.
const PALETTE_STRIDE: i32 = 10;

/// The width and height of panels like the `first`. It also makes the font ready.
fn prepare(first: Option<&Panel>) -> (u32, u32) {
    static FONT: Once = Once::new();
    // Without the font, drawing text reports an error of its own.
    FONT.call_once(|| {
        drop(plotters::style::register_font("sans-serif", FontStyle::Normal, dejavu::sans::regular()))
    });
    if matches!(first, None | Some(Panel::Heatmap(_))) { (760, 620) } else { (1180, 700) }
}

/// The file's bytes for `panels` in rows of `columns`.
pub fn render(panels: &[Panel], columns: usize, format: Format) -> Result<Vec<u8>, Error> {
    let (width, height) = prepare(panels.first());
    let grid = (panels.len().div_ceil(columns.max(1)).max(1), columns.max(1));
    let size = (width * grid.1 as u32, height * grid.0 as u32);
    if format == Format::Svg {
        let mut text = String::new();
        draw(&SVGBackend::with_string(&mut text, size).into_drawing_area(), panels, grid, &[])?;
        return Ok(text.into_bytes());
    }
    let (mut pixels, mut bytes) = (vec![0; 3 * size.0 as usize * size.1 as usize], Vec::new());
    draw(&BitMapBackend::with_buffer(&mut pixels, size).into_drawing_area(), panels, grid, &[])?;
    let mut encoder = png::Encoder::new(&mut bytes, size.0, size.1);
    encoder.set_color(png::ColorType::Rgb);
    encoder.write_header().and_then(|mut writer| writer.write_image_data(&pixels)).map_err(failed)?;
    Ok(bytes)
}

/// A GIF file's bytes, which shows `frames` in turn and on one scale.
pub fn animate(frames: &[Panel]) -> Result<Vec<u8>, Error> {
    let size = prepare(frames.first());
    let values = || frames.iter().flat_map(Panel::values).filter(|value| value.is_finite());
    let range = [values().fold(f64::INFINITY, f64::min), values().fold(f64::NEG_INFINITY, f64::max)];
    let mut encoder = gif::Encoder::new(Vec::new(), size.0 as u16, size.1 as u16, &[]).map_err(failed)?;
    encoder.set_repeat(gif::Repeat::Infinite).map_err(failed)?;
    let mut pixels = vec![0; 3 * size.0 as usize * size.1 as usize];
    for (index, panel) in frames.iter().enumerate() {
        draw(
            &BitMapBackend::with_buffer(&mut pixels, size).into_drawing_area(),
            std::slice::from_ref(panel),
            (1, 1),
            &range,
        )?;
        let mut frame = gif::Frame::from_rgb_speed(size.0 as u16, size.1 as u16, &pixels, PALETTE_STRIDE);
        frame.delay = if index + 1 == frames.len() { LAST_FRAME_DELAY } else { FRAME_DELAY };
        encoder.write_frame(&frame).map_err(failed)?;
    }
    encoder.into_inner().map_err(failed)
}

/// The scales of values also cover `others`.
fn draw<Backend: DrawingBackend>(
    root: &Area<Backend>,
    panels: &[Panel],
    grid: (usize, usize),
    others: &[f64],
) -> Result<(), Error> {
    root.fill(&WHITE).map_err(failed)?;
    for (panel, area) in panels.iter().zip(root.split_evenly(grid)) {
        match panel {
            Panel::Lines(lines) => lines.draw(&area, None, others)?,
            Panel::Banded(lines, band) => lines.draw(&area, Some(band), others)?,
            Panel::Shares(shares) => shares.draw(&area)?,
            Panel::Bars(bars) => bars.draw(&area)?,
            Panel::Heatmap(heatmap) => heatmap.draw(&area, others)?,
        }
    }
    root.present().map_err(failed)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn labels_stay_text_and_odd_numbers_draw() {
        for values in [
            vec![0.0; 4],
            vec![f64::NAN; 4],
            vec![1e-300, -1e300, f64::INFINITY, 1.0],
            vec![1.0, 1.0 + 1e-15, 1.0, 1.0],
        ] {
            let labels = ["<script>&\u{1}".to_string(), "y".to_string()];
            let heatmap = Heatmap {
                title: "u".into(),
                labels: labels.clone(),
                ranges: [[0.0, 1.0]; 2],
                columns: 2,
                values: values.clone(),
                centred: false,
            };
            let series = vec![Series {
                label: "a".into(),
                points: values.iter().map(|&v| (v, v)).collect(),
                style: 0,
            }];
            let lines = Lines { title: "u".into(), labels, logarithmic: [false, true], series };
            let band = Band { label: "b".into(), points: values.iter().map(|&v| [v, -v, v]).collect() };
            let rows = values.iter().map(|&v| ("c".into(), [v, 0.5])).collect();
            let shares = Shares { title: "u".into(), label: "s".into(), kinds: lines.labels.clone(), rows };
            let banded = Panel::Banded(lines.clone(), band);
            let panels = [Panel::Heatmap(heatmap), Panel::Lines(lines), banded, Panel::Shares(shares)];
            let svg = String::from_utf8(render(&panels, 2, Format::Svg).unwrap()).unwrap();
            assert!(
                svg.contains("&lt;script&gt;&amp;") && !svg.contains("<script") && !svg.contains('\u{1}')
            );
            assert!(render(&panels, 2, Format::Png).unwrap().starts_with(b"\x89PNG"));
        }
    }
}
