//! Line charts, bars and heat maps, as PNG or SVG. The font is built in.
//!
//! This crate serves the workspace, and may change in any release.

mod bars;
mod canvas;
mod frame;
mod heatmap;
mod lines;
mod scale;

use std::sync::Once;

use plotters::prelude::*;

pub use bars::Bars;
pub use canvas::Error;
use canvas::{Area, failed};
pub use heatmap::Heatmap;
pub use lines::{Lines, Series};

#[derive(Clone, Debug)]
pub enum Panel {
    Lines(Lines),
    Bars(Bars),
    Heatmap(Heatmap),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Png,
    Svg,
}

/// The file's bytes for `panels` in rows of `columns`.
pub fn render(panels: &[Panel], columns: usize, format: Format) -> Result<Vec<u8>, Error> {
    static FONT: Once = Once::new();
    // Without the font, drawing text reports an error of its own.
    FONT.call_once(|| {
        drop(plotters::style::register_font("sans-serif", FontStyle::Normal, dejavu::sans::regular()))
    });
    let (width, height) = if matches!(panels.first(), Some(Panel::Lines(_) | Panel::Bars(_))) {
        (1180, 700)
    } else {
        (760, 620)
    };
    let grid = (panels.len().div_ceil(columns.max(1)).max(1), columns.max(1));
    let size = (width * grid.1 as u32, height * grid.0 as u32);
    if format == Format::Svg {
        let mut text = String::new();
        draw(&SVGBackend::with_string(&mut text, size).into_drawing_area(), panels, grid)?;
        return Ok(text.into_bytes());
    }
    let (mut pixels, mut bytes) = (vec![0; 3 * size.0 as usize * size.1 as usize], Vec::new());
    draw(&BitMapBackend::with_buffer(&mut pixels, size).into_drawing_area(), panels, grid)?;
    let mut encoder = png::Encoder::new(&mut bytes, size.0, size.1);
    encoder.set_color(png::ColorType::Rgb);
    encoder.write_header().and_then(|mut writer| writer.write_image_data(&pixels)).map_err(failed)?;
    Ok(bytes)
}

fn draw<Backend: DrawingBackend>(
    root: &Area<Backend>,
    panels: &[Panel],
    grid: (usize, usize),
) -> Result<(), Error> {
    root.fill(&WHITE).map_err(failed)?;
    for (panel, area) in panels.iter().zip(root.split_evenly(grid)) {
        match panel {
            Panel::Lines(lines) => lines.draw(&area)?,
            Panel::Bars(bars) => bars.draw(&area)?,
            Panel::Heatmap(heatmap) => heatmap.draw(&area)?,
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
            let panels = [Panel::Heatmap(heatmap), Panel::Lines(lines)];
            let svg = String::from_utf8(render(&panels, 2, Format::Svg).unwrap()).unwrap();
            assert!(
                svg.contains("&lt;script&gt;&amp;") && !svg.contains("<script") && !svg.contains('\u{1}')
            );
            assert!(render(&panels, 2, Format::Png).unwrap().starts_with(b"\x89PNG"));
        }
    }
}
