// The report's 3D view. scene_data.cpp describes its data. It draws only when something changes.
(function () {
  'use strict';

  const COLOURS = { background: 0x11161d, cameras: '#ff8a3d', loops: '#ff4fd8', doubts: '#ff2222', truth: '#ffffff' };
  const HEIGHT_RAMP = [[70, 100, 215], [40, 170, 200], [95, 210, 140], [240, 235, 130]];
  const COLOUR_GAMMA = 0.7; // Lifts dark points off the background.
  const MOST_POINTS_DRAWN_LARGE = 20000;
  const POSE_FLOATS = 11;
  const MOST_FRUSTA = 150;
  const HOVER_RADIUS_PX = 14;
  const FIELD_OF_VIEW_DEG = 45;

  function add(parent, tag, properties) {
    return parent.appendChild(Object.assign(document.createElement(tag), properties));
  }

  function bytesOf(base64) {
    const text = atob(base64 || '');
    const bytes = new Uint8Array(text.length);
    for (let i = 0; i < text.length; ++i) bytes[i] = text.charCodeAt(i);
    return bytes;
  }

  const floatsOf = base64 => new Float32Array(bytesOf(base64).buffer);
  const quantile = (values, share) => Float32Array.from(values).sort()[Math.floor(share * (values.length - 1))];
  const geometryOf = vectors => new THREE.BufferGeometry().setFromPoints(vectors);

  // At most `limit` of the vectors in a flat array, evenly spread.
  function vectorsOf(floats, limit = Infinity) {
    const step = 3 * Math.max(1, Math.ceil(floats.length / 3 / limit));
    const vectors = [];
    for (let i = 0; i < floats.length; i += step) vectors.push(new THREE.Vector3().fromArray(floats, i));
    return vectors;
  }

  function posesOf(cameras) {
    const floats = floatsOf(cameras.poses);
    return cameras.names.map((name, i) => {
      const at = i * POSE_FLOATS;
      const [halfWidth, halfHeight, stretch, isKeyframe] = floats.subarray(at + 7);
      const position = new THREE.Vector3().fromArray(floats, at);
      const rotation = new THREE.Quaternion().fromArray(floats, at + 3);
      return { name, position, rotation, halfWidth, halfHeight, stretch, isKeyframe };
    });
  }

  function heightColours(positions) {
    const heights = vectorsOf(positions, 5000).map(point => point.y);
    const low = quantile(heights, 0.02);
    const range = quantile(heights, 0.98) - low || 1;
    return Uint8Array.from(positions, (_, i) => {
      const channel = i % 3;
      const place = THREE.Math.clamp((positions[i - channel + 1] - low) / range, 0, 0.999) * (HEIGHT_RAMP.length - 1);
      const below = Math.floor(place) || 0;
      return THREE.Math.lerp(HEIGHT_RAMP[below][channel], HEIGHT_RAMP[below + 1][channel], place - below);
    });
  }

  function cloudOf(data) {
    const positions = floatsOf(data.positions);
    const colours = bytesOf(data.colours).map(value => 255 * (value / 255) ** COLOUR_GAMMA);
    const geometry = new THREE.BufferGeometry().setAttribute('position', new THREE.BufferAttribute(positions, 3));
    const material = new THREE.PointsMaterial({ vertexColors: THREE.VertexColors, sizeAttenuation: false });
    const object = new THREE.Points(geometry, material);
    const paint = byHeight =>
      geometry.setAttribute('color', new THREE.BufferAttribute(byHeight ? heightColours(positions) : colours, 3, true));
    const isGrey = colours.every((value, i) => value === colours[i - (i % 3)]);
    return { object, positions, paint, isGrey, total: data.total, count: positions.length / 3 };
  }

  function frustumEdges(pose, depth) {
    const corners = [[-1, -1], [1, -1], [1, 1], [-1, 1]].map(([x, y]) =>
      new THREE.Vector3(x * pose.halfWidth, y * pose.halfHeight, 1)
        .multiplyScalar(depth).applyQuaternion(pose.rotation).add(pose.position));
    return corners.flatMap((corner, i) => [pose.position, corner, corner, corners[(i + 1) % 4]]);
  }

  const segmentsOf = (ends, color) => new THREE.LineSegments(geometryOf(ends), new THREE.LineBasicMaterial({ color }));
  const dotsOf = (places, color, size) =>
    new THREE.Points(geometryOf(places), new THREE.PointsMaterial({ color, size, sizeAttenuation: false }));

  // Frusta are small enough not to hide the path that they stand on.
  function camerasOf(poses, radius) {
    const keyframes = poses.filter(pose => pose.isKeyframe);
    const shown = keyframes.filter((_, i) => i % Math.ceil(keyframes.length / MOST_FRUSTA) === 0);
    const steps = shown.slice(1).map((pose, i) => pose.position.distanceTo(shown[i].position));
    const depth = THREE.Math.clamp(0.7 * quantile(steps, 0.5) || 0, 0.012 * radius, 0.05 * radius);
    const path = poses.slice(1).flatMap((pose, i) =>
      pose.stretch >= 0 && pose.stretch === poses[i].stretch ? [poses[i].position, pose.position] : []);
    return segmentsOf(path.concat(shown.flatMap(pose => frustumEdges(pose, depth))), COLOURS.cameras);
  }

  // A closed loop's ends nearly coincide, so an arch joins them.
  function loopsOf(ends, radius) {
    const arches = [];
    for (let i = 0; i < ends.length; i += 2) {
      const top = ends[i].clone().lerp(ends[i + 1], 0.5);
      top.y += 0.15 * radius;
      const arch = new THREE.QuadraticBezierCurve3(ends[i], top, ends[i + 1]).getPoints(12);
      arch.slice(1).forEach((point, k) => arches.push(arch[k], point));
    }
    return new THREE.Group().add(segmentsOf(arches, COLOURS.loops), dotsOf(ends, COLOURS.loops, 5));
  }

  // What the view has to hold: all cameras, and the points but for the far strays.
  function subjectOf(cloud, poses) {
    const cameras = poses.map(pose => pose.position);
    const points = vectorsOf(cloud.positions, 3000);
    const middle = new THREE.Vector3(...['x', 'y', 'z'].map(axis => quantile(points.map(point => point[axis]), 0.5)));
    const reach = quantile(points.map(point => point.distanceTo(middle)), 0.93);
    const places = cameras.concat(points.filter(point => point.distanceTo(middle) <= reach));
    const sphere = new THREE.Box3().setFromPoints(places).getBoundingSphere(new THREE.Sphere());
    return { places, centre: sphere.center, radius: sphere.radius || 1 };
  }

  function buildModel(data) {
    const poses = posesOf(data.cameras);
    const clouds = [data.points, data.dense].filter(Boolean).map(cloudOf);
    const subject = subjectOf(clouds[clouds.length - 1], poses);
    const layers = clouds.map((cloud, i) => ({ name: i ? 'Dense cloud' : 'Points', object: cloud.object }));
    clouds[0].object.visible = !data.dense;
    layers.push({ name: 'Cameras', colour: COLOURS.cameras, object: camerasOf(poses, subject.radius) });
    if (data.loops) {
      const object = loopsOf(vectorsOf(floatsOf(data.loops)), subject.radius);
      layers.push({ name: 'Loops', colour: COLOURS.loops, object });
    }
    if (data.doubts) {
      const object = dotsOf(vectorsOf(floatsOf(data.doubts)), COLOURS.doubts, 9);
      layers.push({ name: 'In doubt', colour: COLOURS.doubts, object });
    }
    if (data.truth) {
      const object = dotsOf(vectorsOf(floatsOf(data.truth)), COLOURS.truth, poses[0].stretch < 0 ? 4 : 1.5);
      layers.push({ name: 'Ground truth', colour: COLOURS.truth, object });
    }
    const scene = new THREE.Scene().add(...layers.map(layer => layer.object));
    const heading = new THREE.Vector3();
    for (const pose of poses) heading.add(new THREE.Vector3(0, 0, 1).applyQuaternion(pose.rotation));
    const byHeight = !data.dense && clouds[0].isGrey;
    clouds.forEach(cloud => cloud.paint(byHeight));
    return { scene, poses, clouds, layers, subject, byHeight, behindRad: Math.atan2(-heading.x, -heading.z) };
  }

  class Viewer {
    constructor(root, canvas, context, data) {
      this.data = data;
      this.models = [];
      this.tools = add(root, 'div', { className: 'tools' });
      this.canvas = root.appendChild(canvas);
      this.hint = add(root, 'div', { className: 'hint' });
      this.pointSizePx = (data[0].dense || data[0].points).total > MOST_POINTS_DRAWN_LARGE ? 2 : 3;
      this.renderer = new THREE.WebGLRenderer({ canvas, context });
      this.renderer.setClearColor(COLOURS.background);
      this.camera = new THREE.PerspectiveCamera(FIELD_OF_VIEW_DEG);
      this.controls = new THREE.OrbitControls(this.camera, canvas);
      this.controls.screenSpacePanning = true;
      this.fitCanvas();
      this.show(0);
      this.controls.addEventListener('change', () => this.draw());
      canvas.addEventListener('mousemove', event => this.describe(this.poseUnder(event)));
      canvas.addEventListener('dblclick', event => this.turnAbout(this.poseUnder(event)));
      canvas.addEventListener('webglcontextrestored', () => this.draw());
      new ResizeObserver(() => { this.fitCanvas(); this.draw(); }).observe(canvas);
    }

    fitCanvas() {
      const { clientWidth, clientHeight } = this.canvas;
      this.renderer.setDrawingBufferSize(clientWidth, clientHeight, window.devicePixelRatio);
      this.camera.aspect = clientWidth / clientHeight;
    }

    show(index) {
      this.model = this.models[index] = this.models[index] || buildModel(this.data[index]);
      this.buildTools(index);
      this.describe();
      this.lookFromBehind();
    }

    buildTools(index) {
      const { model, tools } = this;
      tools.textContent = '';
      if (this.data.length > 1) {
        const select = add(tools, 'select', { ariaLabel: 'Model', onchange: () => this.show(select.selectedIndex) });
        for (const { number, frames } of this.data) select.add(new Option(`Model ${number}: ${frames} frames`));
        select.selectedIndex = index;
      }
      for (const { name, colour, object } of model.layers) {
        const box = this.addInput(name, { type: 'checkbox', checked: object.visible }, () => {
          object.visible = box.checked;
        });
        box.style.accentColor = colour || '';
      }
      this.addInput('Colour by height', { type: 'checkbox', checked: model.byHeight }, input => {
        model.byHeight = input.checked;
        model.clouds.forEach(cloud => cloud.paint(model.byHeight));
      });
      this.addInput('Point size', { type: 'range', min: 1, max: 6, value: this.pointSizePx }, input => {
        this.pointSizePx = input.valueAsNumber;
      });
      add(tools, 'button', { textContent: 'From above', onclick: () => this.look(0.001, model.behindRad) });
      add(tools, 'button', { textContent: 'Reset view', onclick: () => this.lookFromBehind() });
    }

    addInput(name, properties, apply) {
      const label = add(this.tools, 'label');
      const input = add(label, 'input', { ...properties, oninput: () => { apply(input); this.draw(); } });
      label.append(name);
      return input;
    }

    lookFromBehind() {
      this.look(1.0, this.model.behindRad + 0.35);
    }

    // Looks from a direction, from just far enough to see the whole subject.
    look(fromZenithRad, azimuthRad) {
      const { places, centre, radius } = this.model.subject;
      const back = new THREE.Vector3().setFromSphericalCoords(1, fromZenithRad, azimuthRad);
      const right = this.camera.up.clone().cross(back).normalize();
      const up = back.clone().cross(right);
      const slope = 0.92 * Math.tan(THREE.Math.degToRad(FIELD_OF_VIEW_DEG / 2));
      const distance = places.reduce((far, place) => {
        const offset = place.clone().sub(centre);
        const aside = Math.max(Math.abs(offset.dot(up)), Math.abs(offset.dot(right)) / this.camera.aspect);
        return Math.max(far, offset.dot(back) + aside / slope);
      }, radius);
      this.controls.target.copy(centre);
      this.camera.position.copy(centre).addScaledVector(back, distance);
      this.controls.update();
      this.draw();
    }

    turnAbout(pose) {
      if (!pose) return;
      this.controls.target.copy(pose.position);
      this.controls.update();
    }

    poseUnder(event) {
      let nearest;
      let least = HOVER_RADIUS_PX;
      for (const pose of this.model.poses) {
        const { x, y, z } = pose.position.clone().project(this.camera);
        const distance = Math.hypot((1 + x) / 2 * this.canvas.clientWidth - event.offsetX,
                                    (1 - y) / 2 * this.canvas.clientHeight - event.offsetY);
        if (Math.abs(z) < 1 && distance < least) [nearest, least] = [pose, distance];
      }
      return nearest;
    }

    describe(pose) {
      const thinned = this.model.clouds.filter(cloud => cloud.count < cloud.total).map(({ count, total }) =>
        ` · ${count.toLocaleString('en')} of ${total.toLocaleString('en')} points drawn`);
      this.hint.textContent = pose ? `${pose.name} · double-click to turn about it`
                                   : 'Drag to turn, right-drag to move, scroll to zoom' + thinned.join('');
    }

    draw() {
      const distance = this.camera.position.distanceTo(this.controls.target);
      this.camera.near = distance / 200;
      this.camera.far = 50 * (distance + this.model.subject.radius);
      this.camera.updateProjectionMatrix();
      for (const cloud of this.model.clouds) cloud.object.material.size = this.pointSizePx;
      this.renderer.render(this.model.scene, this.camera);
    }
  }

  const root = document.getElementById('viewer');
  const canvas = document.createElement('canvas');
  const context = canvas.getContext('webgl', { antialias: true, alpha: false });
  if (context) {
    new Viewer(root, canvas, context, JSON.parse(document.getElementById('scene').textContent));
  } else {
    add(root, 'p', { textContent: 'The 3D view needs WebGL, which this browser lacks. points.ply holds the cloud.' });
  }
})();
