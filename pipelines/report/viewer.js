// The report's 3D view. scene_data.cpp describes its data. It draws only when something changes.
(function () {
  'use strict';

  const COLOURS = { background: 0x11161d, cameras: '#ff8a3d', loops: '#ff4fd8', doubts: '#ff2222', truth: '#ffffff',
                    ruler: '#ffe600' };
  const HEIGHT_RAMP = [[70, 100, 215], [40, 170, 200], [95, 210, 140], [240, 235, 130]];
  const COLOUR_GAMMA = 0.7; // Lifts dark points off the background.
  const MOST_POINTS_DRAWN_LARGE = 20000;
  const POSE_FLOATS = 15;
  const PICK_RADIUS_PX = 6;
  const CLICK_SLIP_PX = 3;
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
      const [halfWidth, halfHeight, stretch, isKeyframe, frame, points, meanPx, worstPx] = floats.subarray(at + 7);
      const position = new THREE.Vector3().fromArray(floats, at);
      const rotation = new THREE.Quaternion().fromArray(floats, at + 3);
      return { name, position, rotation, halfWidth, halfHeight, stretch, isKeyframe, frame, points, meanPx, worstPx };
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

  const jpegAddress = base64 => `data:image/jpeg;base64,${base64}`;

  function meshOf(data, onLoad) {
    const points = floatsOf(data.positions);
    const corners = new Uint16Array(bytesOf(data.corners).buffer);
    const positions = new Float32Array(3 * corners.length);
    corners.forEach((point, i) => positions.set(points.subarray(3 * point, 3 * point + 3), 3 * i));
    const geometry = new THREE.BufferGeometry().setAttribute('position', new THREE.BufferAttribute(positions, 3))
      .setAttribute('uv', new THREE.BufferAttribute(new Uint16Array(bytesOf(data.places).buffer), 2, true));
    // Smaller copies of an atlas would mix its charts.
    const map = Object.assign(new THREE.TextureLoader().load(jpegAddress(data.atlas), onLoad),
                              { flipY: false, minFilter: THREE.LinearFilter });
    return new THREE.Mesh(geometry, new THREE.MeshBasicMaterial({ map, side: THREE.DoubleSide }));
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

  function buildModel(data, redraw) {
    const poses = posesOf(data.cameras);
    const clouds = [data.points, data.dense].filter(Boolean).map(cloudOf);
    const subject = subjectOf(clouds[clouds.length - 1], poses);
    const layers = clouds.map((cloud, i) => ({ name: i ? 'Dense cloud' : 'Points', object: cloud.object }));
    clouds[0].object.visible = !data.dense;
    const mesh = data.mesh && meshOf(data.mesh, redraw);
    if (mesh) {
      clouds.forEach(cloud => { cloud.object.visible = false; });
      layers.push({ name: 'Mesh', object: mesh });
    }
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
    const behindRad = Math.atan2(-heading.x, -heading.z);
    return { data, scene, poses, clouds, mesh, layers, subject, byHeight, behindRad };
  }

  class Viewer {
    constructor(root, canvas, context, data) {
      this.data = data;
      this.models = [];
      this.tools = add(root, 'div', { className: 'tools' });
      this.canvas = root.appendChild(canvas);
      this.hint = add(root, 'div', { className: 'hint' });
      this.card = add(root, 'div', { className: 'card', hidden: true });
      this.ruler = new THREE.Group();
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
      canvas.addEventListener('mousedown', event => { this.pressed = event; });
      canvas.addEventListener('click', event => this.click(event));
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
      this.model = this.models[index] = this.models[index] || buildModel(this.data[index], () => this.draw());
      this.forgetClicks();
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

    // In pixels; infinite for what is not in view.
    distanceFrom(event, place) {
      const { x, y, z } = place.clone().project(this.camera);
      return Math.abs(z) < 1 ? Math.hypot((1 + x) / 2 * this.canvas.clientWidth - event.offsetX,
                                          (1 - y) / 2 * this.canvas.clientHeight - event.offsetY) : Infinity;
    }

    poseUnder(event) {
      let nearest;
      let least = HOVER_RADIUS_PX;
      for (const pose of this.model.poses) {
        const distance = this.distanceFrom(event, pose.position);
        if (distance < least) [nearest, least] = [pose, distance];
      }
      return nearest;
    }

    // On the mesh, or else the drawn point that is nearest to the pointer.
    placeUnder(event) {
      const { mesh, clouds } = this.model;
      const ray = new THREE.Raycaster();
      ray.setFromCamera({ x: 2 * event.offsetX / this.canvas.clientWidth - 1,
                          y: 1 - 2 * event.offsetY / this.canvas.clientHeight }, this.camera);
      const [hit] = mesh && mesh.visible ? ray.intersectObject(mesh) : [];
      if (hit) return hit.point;
      let nearest;
      let least = PICK_RADIUS_PX;
      for (const place of clouds.filter(cloud => cloud.object.visible).flatMap(cloud => vectorsOf(cloud.positions))) {
        const distance = this.distanceFrom(event, place);
        if (distance < least) [nearest, least] = [place, distance];
      }
      return nearest;
    }

    click(event) {
      const { clientX, clientY } = this.pressed || event;
      if (Math.hypot(clientX - event.clientX, clientY - event.clientY) > CLICK_SLIP_PX) return;
      const pose = this.poseUnder(event);
      const place = pose ? undefined : this.placeUnder(event);
      const first = this.firstEnd;
      this.forgetClicks();
      if (pose) this.showCamera(pose);
      if (place) this.measure(first ? [first, place] : [place]);
      this.draw();
    }

    forgetClicks() {
      this.firstEnd = undefined;
      this.ruler.remove(...this.ruler.children);
      this.model.scene.add(this.ruler);
      this.card.textContent = '';
      this.card.hidden = true;
    }

    showCamera(pose) {
      const apart = thumbnail => Math.abs(thumbnail.frame - pose.frame);
      const [nearest] = [...this.model.data.thumbnails || []].sort((a, b) => apart(a) - apart(b));
      add(this.card, 'b', { textContent: pose.name });
      if (nearest && (apart(nearest) === 0 || pose.stretch >= 0)) {
        add(this.card, 'img', { src: jpegAddress(nearest.jpeg), alt: nearest.name });
        if (apart(nearest) > 0) add(this.card, 'div', { textContent: `The picture is ${nearest.name}.` });
      }
      if (pose.points > 0) {
        add(this.card, 'div', { textContent: `${pose.points.toLocaleString('en')} points; error ` +
          `${pose.meanPx.toFixed(2)} px on average, ${pose.worstPx.toFixed(1)} px at most` });
      }
      this.card.hidden = false;
    }

    measure(ends) {
      const marks = [dotsOf(ends, COLOURS.ruler, 7), segmentsOf(ends.length > 1 ? ends : [], COLOURS.ruler)];
      for (const mark of marks) mark.material.depthTest = false;
      this.ruler.add(...marks.slice(0, ends.length));
      this.firstEnd = ends.length > 1 ? undefined : ends[0];
      this.card.textContent = this.firstEnd ? 'Click a second point'
        : `Distance: ${ends[0].distanceTo(ends[1]).toPrecision(4)} ${this.model.data.unit}`;
      this.card.hidden = false;
    }

    describe(pose) {
      const thinned = this.model.clouds.filter(cloud => cloud.count < cloud.total).map(({ count, total }) =>
        ` · ${count.toLocaleString('en')} of ${total.toLocaleString('en')} points drawn`);
      this.hint.textContent = pose ? `${pose.name} · click to see it, double-click to turn about it`
        : 'Drag to turn, right-drag to move, scroll to zoom, click two points to measure' + thinned.join('');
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
