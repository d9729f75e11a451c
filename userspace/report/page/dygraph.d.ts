// SPDX-License-Identifier: GPL-2.0-or-later
// What the pages use of dygraphs, for the type check in scripts/lint.
declare class Dygraph {
  constructor(parent: Element, rows: (number | null)[][], options: {
    labels: string[];
    colors: string[];
    series?: Record<string, { strokePattern: number[]; strokeWidth?: number }>;
    strokeWidth: number;
    gridLineColor: string;
    includeZero?: boolean;
    rollPeriod?: number;
    valueRange?: [number, number];
    axes?: Record<"x" | "y", { axisLabelWidth?: number; pixelsPerLabel: number }>;
    underlayCallback?(
      canvas: CanvasRenderingContext2D, area: { x: number; y: number; h: number }, chart: Dygraph): void;
  });
  toDomXCoord(x: number): number;
}
